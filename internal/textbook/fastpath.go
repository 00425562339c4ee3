package textbook

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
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
	x                  *vec.Buffer        // the probe
	formula            *recursion.Formula // the widths, if they depend on t alone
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
		f.spsa, f.x = s, vec.NewBuffer(p.Ledger.Dim)
		f.probe = kernel.Signs{Dst: f.x.Data, Size: s.Size, Bits: s.Signs}
		f.slope = kernel.Signs{Dst: p.Y.Data, Base: s.zero, Size: s.Inverse, Bits: s.Signs}
		f.step = f.probe
		f.formula, _ = f.widths.(*recursion.Formula)
		f.even = f.formula != nil && floats.Min(f.scale) == 1 && floats.Max(f.scale) == 1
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
	bare := p.Bare()
	p.Observed = false
	for ; steps > 0; steps-- {
		if cancellable && ctx.Err() != nil {
			return p.Explain(ctx.Err())
		}
		// With no part but a built-in schedule, one pass both steps and averages.
		// A gamma of 0 leaves the step to the rule.
		gamma, weight := 0.0, 1.0
		if bare != nil && !p.Pace.Learning() {
			gamma = bare.Size()
			if mean != nil {
				weight = mean.Weight()
			}
		}

		stepped := false
		if f.spsa == nil {
			f.src.Seek(p.Ledger.Seed, stream.Evaluation, uint64(p.Ledger.Next))
			if err := p.oracle(&p.Y.Vec, &p.X.Vec, f.rng); err != nil || !p.Y.Intact() {
				if err := p.Y.Settle(err); err != nil {
					return p.handOver(nil, fail.Fault{Part: "oracle", Err: err})
				}
			}
		} else {
			slope, ok, err := p.observePair(f)
			if !ok {
				return err
			}
			// A length of 0 could flip the sign of a zero.
			length := math.Abs(gamma * slope)
			stepped = f.even && length > 0 && length < recursion.SafeStep
			if stepped {
				f.step.Dst, f.step.Base = path.X, path.X
				f.step.Add(-gamma * slope)
			} else {
				f.slope.Add(slope)
			}
			if stepped && mean != nil {
				kernel.Accumulate(path.Sum, path.X, path.Ref, weight)
			}
		}
		if !stepped && gamma > 0 {
			stepped = path.Advance(gamma, weight)
		}

		if stepped {
			p.Count(gamma)
			if mean != nil && mean.Count(weight) {
				mean.CloseBlock()
			}
		} else {
			if err := p.rule(); err != nil {
				return err
			}
			path.X = p.X.Data
			if mean != nil {
				mean.Add(path.X)
			}
		}
		p.Ledger.Pass(cost)
		if f.formula != nil {
			f.formula.Advance(nil)
		} else if f.spsa != nil {
			f.widths.Advance(&p.Y.Vec)
		}
	}
	return nil
}

// observePair returns the slope along SPSA's direction, if it could measure it.
func (p *Process) observePair(f *fastPath) (slope float64, ok bool, err error) {
	var c float64
	if f.formula != nil {
		c = f.formula.Size()
	} else {
		c = f.widths.Size()
	}
	if !vec.Positive(c) || f.spsa.lost(c) >= 0 {
		return 0, false, p.open() // which says what is wrong
	}
	position, side, factor := p.Ledger.Next, c, f.factor/(2*c)
	f.spsa.draw(position)
	f.probe.Base = p.X.Data
	var values [2]float64
	for i := range values {
		f.probe.Add(side)
		f.src.Seek(p.Ledger.Seed, stream.Evaluation, uint64(position))
		value, err := f.objective(&f.x.Vec, f.rng)
		if !f.x.Intact() {
			f.x.Repair()
		}
		if err != nil {
			return 0, false, p.handOver(values[:i], fail.Fault{Part: "objective", Err: err})
		}
		if !vec.Finite(value) {
			return 0, false, p.handOver(values[:i], fail.BadValue{Value: value})
		}
		values[i], side = value, -c
		if !f.common {
			position++
		}
	}
	return factor * (values[0] - values[1]), true, nil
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
