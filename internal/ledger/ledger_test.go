package ledger

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/seeds"
)

var errLost, errBoom = errors.New("lost"), errors.New("boom")

// counting names the point (id) on the stream of the even id before.
type counting struct{ auto.Method }

func (counting) Propose(id int, x []float64) auto.Label {
	x[0] = float64(id)
	return auto.Label{Stream: id &^ 1, Role: id + 100}
}

// newLedger returns one whose value is the point and a random number.
func newLedger(workers int, fail func(x float64) error) *Ledger {
	return &Ledger{
		Dim: 1, Width: 2, Seed: 1, Workers: workers, IsLoss: func(err error) bool { return err == errLost },
		Hire: func() Caller {
			x, y := make([]float64, 1), make([]float64, 2)
			return Caller{X: x, Y: y, Call: func(rng *rand.Rand, _ int) error {
				y[0], y[1] = x[0], rng.Float64()
				return fail(x[0])
			}}
		},
	}
}

func never(float64) error { return nil }

// Random changes, with a checkpoint after each, against a map that holds the same.
func TestLedgerKeepsEachPointWithItsValue(t *testing.T) {
	rng, l, want := seeds.Rand(1), newLedger(1, never), map[int]Status{}
	for range 2000 {
		i := rng.IntN(l.Len() + 1)
		if i == l.Len() {
			l.Propose(counting{}, 2)
			want[l.Next-2], want[l.Next-1] = Waiting, Waiting
			continue
		}
		switch id, coin := l.Entry(i).ID, rng.IntN(4) == 0; {
		case want[id] == Waiting && coin:
			l.Tell(i, nil)
			want[id] = Lost
		case want[id] == Waiting:
			l.Tell(i, []float64{float64(-id), 0})
			want[id] = Told
		case coin:
			l.Retract(i)
			want[id] = Waiting
		default:
			l.Remove(i)
			delete(want, id)
		}
		if rng.IntN(4) == 0 {
			data, _ := codec.Marshal(l.State)
			l = newLedger(1, never)
			if err := codec.Unmarshal(data, l.State); err != nil {
				t.Fatal(err)
			}
		}
		if rng.IntN(2) == 0 && l.NextUnasked() >= 0 {
			l.Entry(l.NextUnasked()).Asked = true
		}
		var arrived []int
		unasked := -1
		for i := l.Len() - 1; i >= 0; i-- {
			if e := l.Entry(i); e.In() {
				arrived = slices.Insert(arrived, 0, i)
			} else if !e.Asked {
				unasked = i
			}
		}
		if !slices.Equal(l.Arrived(), arrived) || l.NextUnasked() != unasked || l.Find(l.Next) >= 0 {
			t.Fatalf("%v have arrived and %d is unasked, want %v and %d", l.Arrived(), l.NextUnasked(), arrived, unasked)
		}
		missing, first := 0, -1
		for id, status := range want {
			i := l.Find(id)
			e, y := l.Entry(i), l.Y(i)[0]
			if e.Status != status || e.Role != id+100 || l.X(i)[0] != float64(id) || status == Told && y != float64(-id) || status == Lost && !math.IsNaN(y) {
				t.Fatalf("entry %d is %+v at %v with %v, want the status %d", id, e, l.X(i), y, status)
			}
			if status == Waiting {
				missing++
				if first < 0 || i < first {
					first = i
				}
			}
		}
		if l.Len() != len(want) || l.Missing() != missing || l.NextWaiting() != first || l.Evaluations() != l.Next-missing {
			t.Fatalf("%d entries, %d missing from %d, %d evaluations; want %v", l.Len(), l.Missing(), l.NextWaiting(), l.Evaluations(), want)
		}
	}
}

func TestValuesDoNotDependOnWhoMakesThem(t *testing.T) {
	const n = 12
	fill := func(workers int) []float64 {
		l := newLedger(workers, never)
		l.Propose(counting{}, n)
		if _, err := l.Fill(Job{Ctx: t.Context(), Limit: n}); err != nil {
			t.Fatal(err)
		}
		return l.Values()
	}
	l := newLedger(n, never)
	l.Propose(counting{}, n)
	for i := n - 1; i >= 0; i-- {
		if err := l.Start(i); err != nil {
			t.Fatal(err)
		}
	}
	want := fill(1)
	if err := l.Drain(); err != nil || !slices.Equal(l.Values(), want) || !slices.Equal(fill(5), want) {
		t.Errorf("got %v and %v, want %v: %v", l.Values(), fill(5), want, err)
	}
	if want[1] != want[3] || want[3] == want[5] {
		t.Errorf("only pairs should share their random numbers: %v", want)
	}
}

func TestLowestFailureWinsAndTheRestIsKept(t *testing.T) {
	for _, workers := range []int{1, 4} {
		l := newLedger(workers, func(x float64) error { return map[float64]error{2: errLost, 5: errBoom, 6: errBoom}[x] })
		l.Propose(counting{}, 9)
		if i, err := l.Fill(Job{Ctx: t.Context(), Limit: 9}); i != 5 || err != errBoom || l.NextWaiting() != 5 || l.Skipped() != 1 {
			t.Errorf("%d workers: entry %d gave %v; entry %d waits, and %d were lost", workers, i, err, l.NextWaiting(), l.Skipped())
		}
	}
}

func TestOnlyLossesInARowAreAnError(t *testing.T) {
	l := newLedger(1, func(x float64) error {
		if x == MaxStreak-1 {
			return nil
		}
		return errLost
	})
	l.Propose(counting{}, 3*MaxStreak)
	i, err := l.Fill(Job{Ctx: t.Context(), Limit: l.Len()})
	if i != 2*MaxStreak-1 || !errors.As(err, new(fail.Streak)) || !errors.Is(err, errLost) {
		t.Errorf("entry %d gave %v", i, err)
	}
}

func TestWorkersTakeFromTheQueueWhileTheCallerIsAway(t *testing.T) {
	const workers, n = 2, 9
	var running atomic.Int32
	begun := make(chan struct{}, n)
	l := newLedger(workers, func(float64) error {
		if running.Add(1) > workers {
			t.Error("too many calls at once")
		}
		defer running.Add(-1)
		begun <- struct{}{}
		return nil
	})
	l.Propose(counting{}, n)
	for i := range n {
		if err := l.Start(i); err != nil {
			t.Fatal(err)
		}
	}
	for range n {
		<-begun // which would block if a call waited for a Collect
	}
	if err := l.Drain(); err != nil || l.Evaluations() != n {
		t.Errorf("%d evaluations: %v", l.Evaluations(), err)
	}
}

func TestTheQueueStopsAtAFailureOrACancellation(t *testing.T) {
	for _, failure := range []error{errBoom, errLost, nil} {
		ctx, cancel := context.WithCancel(t.Context())
		release, calls := make(chan struct{}), 0
		l := newLedger(1, func(float64) error { <-release; calls++; return failure })
		l.Ctx = ctx
		l.Propose(counting{}, 3)
		if err := errors.Join(l.Start(0), l.Start(1), l.Start(2)); err != nil {
			t.Fatal(err)
		}
		if failure == nil {
			cancel()
		}
		close(release)
		err := errors.Join(l.Collect(), l.Collect(), l.Drain())
		cancel()
		if calls != 1 || l.Running() > 0 || l.Entry(1).Status != Waiting || l.Entry(2).Status != Waiting || (err != nil) != (failure == errBoom) {
			t.Errorf("after %v: %d calls, %d running, and the error %v", failure, calls, l.Running(), err)
		}
	}
}

func TestTheBacklogCoversTheLongestPause(t *testing.T) {
	for _, c := range []struct {
		pause, longest float64 // in evaluations
		want           int
	}{{0.001, 0.005, 0}, {0.01, 0.3, 3}, {0.05, 2, 16}, {0.05, 100, 8 * maxBacklog}, {0.5, 2, 0}} {
		p := pacing{evaluation: 1, pause: c.pause, longest: c.longest}
		if got := p.backlog(8); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
	var p pacing
	p.leave(time.Second, 8)
	p.left = p.left.Add(-100 * time.Millisecond)
	p.enter(8)
	if p.evaluation != 1 || p.pause < 0.1 || p.longest != p.pause {
		t.Errorf("after a pause of a tenth: %+v", p)
	}
}
