package textbook

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/vec"
)

// fastPath serves steps so cheap that the ledger would cost more than the rest:
// Robbins–Monro and unconstrained SPSA, with no batch and one worker. It gives
// the same bits as the ledger and the rule do, and leaves every failure to them.
type fastPath struct {
	src stream.Source
	rng *rand.Rand

	// The rest is for SPSA.
	*differences
	spsa               *Perturbation
	objective          ledger.Caller
	probe, slope, step kernel.Signs
	// Without scales every coordinate moves equally far. If the widths do not
	// look at the observation either, it need not be written out.
	even bool
}

// canHurry reports whether the next steps can take the fast path.
func (p *Process) canHurry() bool {
	if p.batch > 1 || p.isOpen() {
		return false
	}
	d, _ := p.design.(*differences)
	if d == nil {
		return p.oracle != nil
	}
	_, spsa := d.pattern.(perturbing)
	return spsa && p.Set == nil && p.Ledger.Workers == 1 && d.savedScale == nil
}

func (p *Process) newFastPath() *fastPath {
	f := new(fastPath)
	f.rng = rand.New(&f.src)
	f.differences, _ = p.design.(*differences)
	if f.differences != nil {
		s := f.pattern.(perturbing).perturbation()
		f.spsa, f.objective = s, p.Ledger.Hire()
		f.probe = kernel.Signs{Dst: f.objective.X, Size: s.Size, Bits: s.Signs}
		f.slope = kernel.Signs{Dst: p.Y.Data, Base: s.zero, Size: s.Inverse, Bits: s.Signs}
		f.step = f.probe
		_, blind := f.widths.(*recursion.Formula)
		f.even = blind && floats.Min(f.scale) == 1 && floats.Max(f.scale) == 1
	}
	return f
}

// hurry takes steps, and adds each iterate to mean unless that is nil. It stops
// early, with the round open, if an evaluation fails.
func (p *Process) hurry(ctx context.Context, mean *average.Mean, steps int) error {
	if p.fast == nil {
		p.fast = p.newFastPath()
	}
	f, cost, cancellable := p.fast, p.size(), ctx.Done() != nil
	path := kernel.Path{X: p.X.Data, Y: p.Y.Data}
	if mean != nil {
		path.Sum, path.Ref = mean.Sums()
	}
	// With no part but a built-in schedule, one pass both steps and averages.
	sizes := p.Bare()
	p.Observed = false
	for ; steps > 0; steps-- {
		if cancellable && ctx.Err() != nil {
			return p.Explain(ctx.Err())
		}
		gamma, weight := 0.0, 1.0
		if sizes != nil && !p.Pace.Learning() {
			gamma = sizes.Size()
			if mean != nil {
				weight = mean.Weight()
			}
		}
		moved := false
		if f.spsa == nil {
			f.src.Seek(p.Ledger.Seed, stream.Evaluation, uint64(p.Ledger.Next))
			if err := p.oracle(&p.Y.Vec, &p.X.Vec, f.rng); err != nil || !p.Y.Intact() {
				if err = p.Y.Settle(err); err != nil {
					return p.handOver(nil, fail.Fault{Part: "oracle", Err: err})
				}
			}
		} else if slope, ok, err := p.observePair(f); !ok {
			return err
		} else if moved = f.even && f.stepEvenly(&path, gamma*slope, weight); !moved {
			f.slope.Add(slope)
		}
		if gamma > 0 && (moved || path.Advance(gamma, weight)) {
			p.CountBare(gamma)
			if mean != nil {
				mean.Added(weight)
			}
		} else if err := p.rule(); err != nil {
			return err
		} else if path.X = p.X.Data; mean != nil {
			mean.Add(path.X)
		}
		p.Ledger.Pass(cost)
		if f.spsa != nil {
			f.widths.Advance(&p.Y.Vec)
		}
	}
	return nil
}

// stepEvenly is path.Advance for a step of ± length in every coordinate.
func (f *fastPath) stepEvenly(path *kernel.Path, length, weight float64) bool {
	if size := math.Abs(length); !(size > 0 && size < recursion.SafeStep) { // 0 could flip the sign of a zero
		return false
	}
	f.step.Dst, f.step.Base = path.X, path.X
	f.step.Add(-length)
	if path.Sum != nil {
		kernel.Accumulate(path.Sum, path.X, path.Ref, weight)
	}
	return true
}

// observePair returns the slope along SPSA's direction, if it could measure it.
func (p *Process) observePair(f *fastPath) (slope float64, ok bool, err error) {
	c, position := f.widths.Size(), p.Ledger.Next
	if !vec.Positive(c) || f.spsa.lost(c) >= 0 {
		return 0, false, p.open() // which says what is wrong
	}
	f.spsa.draw(position)
	f.probe.Base = p.X.Data
	var values [2]float64
	for i, side := range [2]float64{c, -c} {
		f.probe.Add(side)
		f.src.Seek(p.Ledger.Seed, stream.Evaluation, uint64(position))
		if err := f.objective.Call(f.rng, 0); err != nil {
			return 0, false, p.handOver(values[:i], err)
		}
		values[i] = f.objective.Y[0]
		if !f.common {
			position++
		}
	}
	return f.factor / (2 * c) * (values[0] - values[1]), true, nil
}

// handOver opens the round, and enters the values so far and then the failure.
func (p *Process) handOver(values []float64, failure error) error {
	if err := p.open(); err != nil {
		return err
	}
	for i := range values {
		p.Ledger.Tell(i, values[i:i+1])
	}
	if err := p.Ledger.Settle(len(values), nil, failure); err != nil {
		return p.Explain(err)
	}
	return nil
}
