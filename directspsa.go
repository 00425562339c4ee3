package sa

import (
	"context"
	"math"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// This file is SPSA's part of the short cut in direct.go.

// spsa returns the design if it is SPSA's, and otherwise nil.
func (p *textbook) spsa() *differences {
	if d, ok := p.design.(*differences); ok {
		if _, ok := d.pattern.(*simultaneous); ok {
			return d
		}
	}
	return nil
}

// directPair is what observePair needs at hand.
type directPair struct {
	*differences
	pattern      *simultaneous
	probe, slope kernel.Signs
	table        *formula // the widths, if they are built in
}

func (p *textbook) newDirectPair(d *differences) directPair {
	s := d.pattern.(*simultaneous)
	pair := directPair{
		differences: d, pattern: s,
		probe: kernel.Signs{Dst: p.round.crew.workers[0].x.data, Size: s.size, Bits: s.pairs[0].bits},
		slope: kernel.Signs{Dst: p.y.data, Base: s.zero, Size: s.inverse, Bits: s.pairs[0].bits},
	}
	if f, ok := d.widths.(*formula); ok && f.own == nil {
		pair.table = f
	}
	return pair
}

// observePair probes at the width c. Adding the result to d.slope puts the
// observation in p.y.
func (p *textbook) observePair(d *directPair, c float64) (slope float64, err error) {
	r, w := &p.round, p.round.crew.workers[0]
	if !positive(c) || d.pattern.lost(c) >= 0 {
		return 0, d.plan() // which says what is wrong
	}
	d.pattern.draw(0)
	d.probe.Base = p.x.data
	var values [2]float64
	side, position := c, r.position
	for i := range 2 {
		d.probe.Add(side)
		w.src.Seek(r.seed, stream.Evaluation, position)
		v, err := r.objective(&w.x.vec, w.rng)
		if !w.x.intact() {
			w.x.vec = w.x.made
		}
		if values[i], side = v, -side; err != nil || v*0 != 0 {
			return 0, p.abandonPair(values, i, err)
		}
		if !d.common {
			position++
		}
	}
	return d.factor / (2 * c) * (values[0] - values[1]), nil
}

// abandonPair follows a failure at probe i. It keeps the value before, as a round would.
func (p *textbook) abandonPair(values [2]float64, i int, err error) error {
	r := &p.round
	if err := p.open(); err != nil {
		return err
	}
	r.values[0], r.told[0], r.count = values[0], i == 1, i
	if err != nil {
		return blame("objective", p.steps+1, err)
	}
	return nonFinite(p.steps+1, []float64{values[i]})
}

// sprintPairs is sprint for SPSA.
func (p *textbook) sprintPairs(ctx context.Context, d *directPair, path *kernel.Path, mean *average.Mean, sizes *formula, steps int) (done int, err error) {
	gammas, cancellable := sizes.ahead(steps), ctx.Done() != nil
	even, uneven := d.probe, kernel.Path{X: path.X, Y: path.Y}
	even.Dst, even.Base = path.X, path.X
	for i, gamma := range gammas {
		if cancellable && ctx.Err() != nil || !(gamma > 0) {
			return i, nil
		}
		slope, err := p.observePair(d, d.table.Size())
		if err != nil {
			return i, err
		}
		// Without scales every coordinate moves equally far, so one check covers
		// them all. The bounds rule out overflow and a change in a zero's sign.
		if length := math.Abs(gamma * slope); !d.pattern.scaled && length > 0 && length < 1e290 {
			even.Add(-gamma * slope)
		} else if d.slope.Add(slope); !uneven.Advance(gamma, 1) {
			if err = p.updateInFull(path, mean, 2); err == nil {
				d.table.t++
			}
			return i + 1, err
		}
		p.stepped(sizes, gamma, 2)
		d.table.t++
		if mean != nil {
			mean.Add(path.X)
		}
	}
	return len(gammas), nil
}
