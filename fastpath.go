package sa

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/stream"
)

// fastPath serves steps so cheap that the ledger would cost more than the rest:
// Robbins–Monro and unconstrained SPSA, with no batch and one worker. It gives
// the same bits as the ledger and update do, and leaves every failure to them.
type fastPath struct {
	src stream.Source
	rng *rand.Rand

	// The rest is for SPSA.
	*differences
	spsa               *simultaneous
	objective          ledger.Caller
	probe, slope, step kernel.Signs
	// Without scales every coordinate moves equally far. If the widths do not
	// look at the observation either, it need not be written out.
	even bool
}

// safeStep is a length that cannot make a finite iterate overflow.
const safeStep = 1e290

// canHurry reports whether the next steps can take the fast path.
func (p *textbook) canHurry() bool {
	if p.batch > 1 || p.isOpen() {
		return false
	}
	d, _ := p.design.(*differences)
	if d == nil {
		return p.oracle != nil
	}
	_, spsa := d.pattern.(*simultaneous)
	return spsa && p.set == nil && p.ledger.Workers == 1 && d.savedScale == nil
}

func (p *textbook) newFastPath() *fastPath {
	f := new(fastPath)
	f.rng = rand.New(&f.src)
	if f.differences, _ = p.design.(*differences); f.differences != nil {
		s := f.pattern.(*simultaneous)
		f.spsa, f.objective = s, p.ledger.Hire()
		f.probe = kernel.Signs{Dst: f.objective.X, Size: s.size, Bits: s.signs}
		f.slope = kernel.Signs{Dst: p.y.data, Base: s.zero, Size: s.inverse, Bits: s.signs}
		f.step = f.probe
		_, blind := f.widths.(*formula)
		f.even = blind && floats.Min(f.scale) == 1 && floats.Max(f.scale) == 1
	}
	return f
}

// hurry takes steps, and adds each iterate to mean unless that is nil. It stops
// early, with the round open, if an evaluation fails.
func (p *textbook) hurry(ctx context.Context, mean *average.Mean, steps int) error {
	if p.fast == nil {
		p.fast = p.newFastPath()
	}
	f, cost, cancellable := p.fast, p.size(), ctx.Done() != nil
	path := kernel.Path{X: p.x.data, Y: p.y.data}
	if mean != nil {
		path.Sum, path.Ref = mean.Sums()
	}
	// With no part but a built-in schedule, one pass both steps and averages.
	sizes, bare := p.sizes.(*formula)
	bare = bare && sizes.own == nil && p.plain() && p.set == nil
	for p.observed = false; steps > 0; steps-- {
		if cancellable && ctx.Err() != nil {
			return p.explain(ctx.Err())
		}
		gamma, weight := 0.0, 1.0
		if bare && !p.pace.learning() {
			if gamma = sizes.Size(); mean != nil {
				weight = mean.Weight()
			}
		}
		moved := false
		if f.spsa == nil {
			f.src.Seek(p.ledger.Seed, stream.Evaluation, uint64(p.ledger.Next))
			if err := p.oracle(&p.y.vec, &p.x.vec, f.rng); err != nil || !p.y.intact() {
				if err = p.y.settle(err); err != nil {
					return p.handOver(nil, fault{"oracle", err})
				}
			}
		} else if slope, ok, err := p.observePair(f); !ok {
			return err
		} else if moved = f.even && f.stepEvenly(&path, gamma*slope, weight); !moved {
			f.slope.Add(slope)
		}
		if gamma > 0 && (moved || path.Advance(gamma, weight)) {
			p.steps++
			p.pace.clock += gamma
			if sizes.t++; mean != nil {
				mean.Added(weight)
			}
		} else if err := p.update(p.y.data, nil, known); err != nil {
			return err
		} else if path.X = p.x.data; mean != nil {
			mean.Add(path.X)
		}
		if p.ledger.Pass(cost); f.spsa != nil {
			f.widths.Advance(&p.y.vec)
		}
	}
	return nil
}

// stepEvenly is path.Advance for a step of ± length in every coordinate.
func (f *fastPath) stepEvenly(path *kernel.Path, length, weight float64) bool {
	if size := math.Abs(length); !(size > 0 && size < safeStep) { // 0 could flip the sign of a zero
		return false
	}
	f.step.Dst, f.step.Base = path.X, path.X
	if f.step.Add(-length); path.Sum != nil {
		kernel.Accumulate(path.Sum, path.X, path.Ref, weight)
	}
	return true
}

// observePair returns the slope along SPSA's direction, if it could measure it.
func (p *textbook) observePair(f *fastPath) (slope float64, ok bool, err error) {
	c, position := f.widths.Size(), p.ledger.Next
	if !positive(c) || f.spsa.lost(c) >= 0 {
		return 0, false, p.open() // which says what is wrong
	}
	f.spsa.draw(position)
	f.probe.Base = p.x.data
	var values [2]float64
	for i, side := range [2]float64{c, -c} {
		f.probe.Add(side)
		f.src.Seek(p.ledger.Seed, stream.Evaluation, uint64(position))
		if err := f.objective.Call(f.rng, 0); err != nil {
			return 0, false, p.handOver(values[:i], err)
		}
		if values[i] = f.objective.Y[0]; !f.common {
			position++
		}
	}
	return f.factor / (2 * c) * (values[0] - values[1]), true, nil
}

// handOver opens the round, and enters the values so far and then the failure.
func (p *textbook) handOver(values []float64, failure error) error {
	if err := p.open(); err != nil {
		return err
	}
	for i := range values {
		p.ledger.Tell(i, values[i:i+1])
	}
	if err := p.ledger.Settle(len(values), nil, failure); err != nil {
		return p.explain(err)
	}
	return nil
}
