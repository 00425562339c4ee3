package conformance

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

func TestAsyncWorkersDoNotWaitForASlowOne(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		const budget = 3000
		release := make(chan struct{})
		r := &rig{hook: func(call int64, _ *float64) error {
			switch call {
			case 2: // which lasts until all the others have begun
				<-release
			case budget:
				close(release)
			}
			return nil
		}}
		res := Must(sa.Run(ctx, k.new(r, sa.Config{Async: true, Workers: 4}), sa.Settings{MaxEvaluations: budget}))
		arrived(t, res.X)
		if res.Evaluations != budget || r.calls.Load() != budget {
			t.Errorf("%d evaluations for %d calls", res.Evaluations, r.calls.Load())
		}
	})
}

func TestAsyncAskTellAlwaysHasAnotherPoint(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		cfg, rng := sa.Config{Async: true}, rand.New(Seed(3))
		p, twin := k.new(new(rig), cfg), k.new(new(rig), cfg)
		var out []sa.Query
		for n := 0; p.Steps() < 3000; n++ {
			if n%500 == 250 {
				saved := Must(twin.MarshalBinary())
				twin = k.new(new(rig), sa.Config{Async: true, Src: Seed(99)})
				Check(twin.UnmarshalBinary(saved))
			}
			asked, echo := Must(p.Ask()), Must(twin.Ask())
			if len(asked) != 1 || asked[0].ID != echo[0].ID || !mat.Equal(asked[0].X, echo[0].X) {
				t.Fatalf("query %d: got %v, and across checkpoints %v", n, asked, echo)
			}
			out = append(out, asked[0])
			if len(out) < 32 {
				continue
			}
			i := 1 + rng.IntN(len(out)-1) // the first is never told
			value := k.answer(out[i])
			Check(errors.Join(p.Tell(out[i].ID, value...), twin.Tell(out[i].ID, value...)))
			out = slices.Delete(out, i, i+1)
		}
		arrived(t, p.Estimate())
		Check(p.Tell(out[0].ID, k.answer(out[0])...))
	})
}

// However an asynchronous run ends, no call outlives it and no value is lost.
func TestAsyncWorkersEndWithTheRun(t *testing.T) {
	for name, end := range map[string]func(cancel func()) error{
		"error":  func(func()) error { return ErrBoom },
		"cancel": func(cancel func()) error { cancel(); return nil },
		"panic":  func(func()) error { panic(ErrBoom) },
	} {
		ctx, cancel := context.WithCancel(ctx)
		var values atomic.Int64
		r := &rig{hook: func(call int64, _ *float64) (err error) {
			if call == 40 {
				err = end(cancel)
			}
			time.Sleep(time.Millisecond)
			if err == nil {
				values.Add(1)
			}
			return err
		}}
		p := minimumKind("", 2).new(r, sa.Config{Async: true, Workers: 6})
		var err error
		func() {
			defer func() {
				if v := recover(); v != nil {
					err = v.(error)
				}
			}()
			_, err = sa.Run(ctx, p, sa.Settings{MaxEvaluations: 1000})
		}()
		failed := int64(1)
		cancel()
		if name == "cancel" {
			failed = 0
		}
		if n := values.Load(); err == nil || p.Evaluations() != int(n) || r.calls.Load() != n+failed {
			t.Errorf("%s: %d calls, %d values and %d evaluations: %v", name, r.calls.Load(), n, p.Evaluations(), err)
		}
		arrived(t, Steps(p, 500).X)
	}
}

func TestAsyncWorkersResumeFromAFile(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		path, r := filepath.Join(t.TempDir(), "run"), new(rig)
		var res *sa.Result
		for i, async := range []bool{true, false, true} {
			s := saving(path, 1000*(i+1))
			s.Checkpoint.Every = 20 * time.Millisecond
			res = Must(sa.Run(ctx, k.new(r, sa.Config{Async: async, Workers: 3}), s))
		}
		arrived(t, res.X)
		if res.Evaluations != 3000 || r.calls.Load() != 3000 {
			t.Errorf("%d evaluations for %d calls", res.Evaluations, r.calls.Load())
		}
	})
}

// Values come in any order, from 32 points that are out.
func TestAsyncRunsConverge(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		nearlyAlways(t, "within 0.3", func(s uint64) bool {
			p, rng := k.new(new(rig), sa.Config{Async: true, Src: Seed(s)}), seeds.Rand(s)
			var out []sa.Query
			for p.Steps() < 3000 {
				for len(out) < 32 {
					out = append(out, Must(p.Ask())...)
				}
				i := rng.IntN(len(out))
				Check(p.Tell(out[i].ID, k.answer(out[i])...))
				out = slices.Delete(out, i, i+1)
			}
			return miss(p.Estimate(), 1) < 0.3
		})
	})
}

func TestAConvergedAsyncRunStaysFinished(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		s := sa.Settings{Tolerance: 0.2, MaxEvaluations: 1e6, Checkpoint: sa.Checkpoint{Path: filepath.Join(t.TempDir(), "run")}}
		cfg, again := sa.Config{Async: true, Workers: 4}, new(rig)
		want := Must(sa.Run(ctx, k.new(new(rig), cfg), s))
		got := Must(sa.Run(ctx, k.new(again, cfg), s))
		Same(t, got, want)
		if got.Status != sa.Converged || again.calls.Load() > 0 {
			t.Errorf("%v after %d more calls", got.Status, again.calls.Load())
		}
	})
}

// The projection fails, by an error or a panic, for a stretch of each run. A twin
// whose projection never fails must then still be in the same state.
func TestAFailedProjectionChangesNoSelfTuningRun(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		for _, async := range []bool{false, true} {
			box, left, failures := sa.Box{Lower: Fill(k.dim, 0), Upper: Fill(k.dim, 2)}, -1, 0
			failing := sa.ProjectionFunc(func(x *mat.VecDense) error {
				if left > 0 {
					left--
				} else if left == 0 && failures%2 == 0 {
					return ErrBoom
				} else if left == 0 {
					panic(ErrBoom)
				}
				return box.Project(x)
			})
			p := k.new(new(rig), sa.Config{Async: async, Projection: failing})
			twin := k.new(new(rig), sa.Config{Async: async, Projection: sa.ProjectionFunc(box.Project)})
			rng := seeds.Rand(1)
			try := func(call func() error) {
				if rng.IntN(4) == 0 {
					left = rng.IntN(2) // calls that succeed before the rest fail
				}
				err := recovered(call)
				left = -1
				if err != nil {
					WantErr(t, err, ErrBoom, "boom")
					failures++
					Check(call())
				}
			}
			for p.Steps() < 200+10*k.dim {
				var asked []sa.Query
				try(func() (err error) { asked, err = p.Ask(); return err })
				for i, q := range Must(twin.Ask()) {
					if q.ID != asked[i].ID || !mat.Equal(q.X, asked[i].X) {
						t.Fatalf("Async %t: query %d differs after %d failures", async, q.ID, failures)
					}
					value := k.answer(q)
					try(func() error { return p.Tell(q.ID, value...) })
					Check(twin.Tell(q.ID, value...))
				}
			}
			if same := bytes.Equal(Must(p.MarshalBinary()), Must(twin.MarshalBinary())); !same || async && failures == 0 {
				t.Errorf("Async %t: after %d failures, equal states is %t", async, failures, same)
			}
		}
	})
}

// recovered returns the error of f, or the one that it panics with.
func recovered(f func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = v.(error)
		}
	}()
	return f()
}
