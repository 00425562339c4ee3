package conformance

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

var errCrash = fmt.Errorf("the simulator crashed: %w", sa.ErrSkip)

// crashing loses one call in ten, and leaves rubbish in its value.
func crashing(lost *int, seed uint64) *rig {
	rng := seeds.Rand(seed)
	return &rig{hook: func(_ int64, v *float64) error {
		if rng.IntN(10) > 0 {
			return nil
		}
		*lost++
		*v = 1e9
		return errCrash
	}}
}

func TestSkippedEvaluationsAreDroppedAndCounted(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		for name, wrap := range map[string]func(full) sa.Process{
			"itself": func(p full) sa.Process { return p }, "embedded": func(p full) sa.Process { return embed(p) },
		} {
			var lost int
			r := crashing(&lost, 5)
			budget := long * k.new(r, sa.Config{}).StepCost()
			res := Must(sa.Run(ctx, wrap(k.new(r, sa.Config{})), sa.Settings{MaxEvaluations: budget}))
			arrived(t, res.X)
			if calls := int(r.calls.Load()); res.Skipped != lost || res.Evaluations != calls || calls > budget {
				t.Errorf("%s: %d of %d counted as skipped, want %d of %d", name, res.Skipped, res.Evaluations, lost, calls)
			}
		}
	})
}

func TestSkipMatchesErrSkip(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, rng := k.new(new(rig), sa.Config{}), seeds.Rand(5)
		for p.Steps() < 300 {
			for _, q := range Must(p.Ask()) {
				if rng.IntN(10) > 0 {
					Check(p.Tell(q.ID, k.answer(q)...))
					continue
				}
				Check(p.Skip(q.ID))
				WantErr(t, p.Skip(q.ID), sa.ErrInvalid, "already")
				p = k.reborn(p)
			}
		}
		var lost int
		got := Must(sa.Report(p, sa.Settings{}))
		Same(t, got, Steps(k.new(crashing(&lost, 5), sa.Config{}), p.Steps()))
		if got.Skipped != lost {
			t.Errorf("%d skipped, want %d", got.Skipped, lost)
		}
	})
}

func TestAFunctionThatKeepsFailingEndsTheRun(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		configs := []sa.Config{{}}
		if k.selfTuning() {
			configs = append(configs, sa.Config{Workers: 4}, sa.Config{Workers: 4, Async: true})
		}
		for _, c := range []struct{ good, budget int64 }{{0, 1e6}, {0, 30}, {500, 1e6}} {
			for _, cfg := range configs {
				r := &rig{hook: func(call int64, _ *float64) error {
					if call > c.good {
						return errCrash
					}
					return nil
				}}
				res, err := sa.Run(ctx, k.new(r, cfg), sa.Settings{MaxEvaluations: int(c.budget)})
				// With workers, each one's last good value may come late and start the count again.
				most := c.good + 110*int64(max(cfg.Workers, 1))
				WantErr(t, err, errCrash, "keeps failing")
				if res.Status != sa.Failed || r.calls.Load() > most {
					t.Errorf("%+v: %v after %d calls", c, res.Status, r.calls.Load())
				}
			}
		}
	})
}

// The mean of a batch is that of the values that remain.
func TestABatchAveragesWhatRemains(t *testing.T) {
	p := RM(nil, Vec(0), sa.Config{Schedule: sa.Constant(1), Batch: 3})
	q := Must(p.Ask())
	Check(errors.Join(p.Tell(q[0].ID, 2), p.Skip(q[1].ID), p.Tell(q[2].ID, 6)))
	Near(t, p.X(), 0, -4)
	for _, q := range Must(p.Ask()) {
		Check(p.Skip(q.ID))
	}
	Near(t, p.X(), 0, -4)
	if p.Steps() != 1 || p.Evaluations() != 6 {
		t.Errorf("%d steps and %d evaluations", p.Steps(), p.Evaluations())
	}
}

func TestSelfTuningMethodsTakeNaNForALoss(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		var lost int
		r := crashing(&lost, 5)
		crash := r.hook
		r.hook = func(call int64, v *float64) error {
			if crash(call, v) != nil {
				*v = []float64{math.NaN(), math.Inf(1), -1e200}[call%3]
			}
			return nil
		}
		got := Steps(k.new(r, sa.Config{}), long)
		Same(t, got, Steps(k.new(crashing(new(int), 5), sa.Config{}), long))
		if got.Skipped != lost || got.Tuning.StepBacks != lost {
			t.Errorf("%d skipped and %d steps back, want %d", got.Skipped, got.Tuning.StepBacks, lost)
		}
	})
}

func TestObserveIsFreshEachTime(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		r, a, b := new(rig), new(mat.VecDense), new(mat.VecDense)
		p := k.new(r, sa.Config{})
		Check(errors.Join(p.Observe(a), p.Observe(b), p.Update(b)))
		if mat.Equal(a, b) || p.Steps() != 1 || p.Evaluations() != int(r.calls.Load()) {
			t.Errorf("%v and %v; %d steps, and %d evaluations for %d calls", Data(a), Data(b), p.Steps(), p.Evaluations(), r.calls.Load())
		}
	})
}

func TestFailuresInARowCountAcrossACheckpoint(t *testing.T) {
	r, k := new(rig), minimumKind("", 2)
	p, q := k.new(r, sa.Config{}), k.new(r, sa.Config{})
	Steps(p, 200)
	r.hook = func(int64, *float64) error { return errCrash }
	Steps(p, 60)
	Check(q.UnmarshalBinary(Must(p.MarshalBinary())))
	WantErr(t, Second(sa.Run(ctx, q, sa.Settings{MaxSteps: 60})), errCrash, "100 evaluations in a row")
}

func TestStepBackNeedsOnlyOneValue(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		p := k.new(new(rig), sa.Config{})
		stepBack := p.(interface{ StepBack() error }).StepBack
		WantErr(t, stepBack(), sa.ErrInvalid, "nowhere")
		q := Must(p.Ask())[0]
		Check(errors.Join(p.Tell(q.ID, k.answer(q)...), stepBack()))
		arrived(t, Steps(p, long).X)
	})
}
