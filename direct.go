package sa

import (
	"context"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// This file is a short cut, for steps so cheap that opening a round would cost
// more than the rest. It gives the same bits as the way through rounds, which
// the tests of ask/tell confirm.

// direct reports whether the next steps can take the short cut.
func (p *textbook) direct() bool {
	r := &p.round
	return p.batch == 1 && !r.isOpen() && (r.oracle != nil || p.spsa() != nil && p.set == nil && r.crew.size == 1)
}

func (p *textbook) advanceDirect(ctx context.Context, mean *average.Mean, steps int) error {
	r, spsa, cost := &p.round, p.spsa(), p.design.size()
	sizes, bare := p.sizes.(*formula)
	bare = bare && sizes.own == nil && !p.shaped && p.set == nil
	path := kernel.Path{X: p.x.data, Y: p.y.data}
	if mean != nil {
		path.Sum, path.Ref = mean.Sums()
	}
	var pair directPair
	if spsa != nil {
		pair = p.newDirectPair(spsa)
	}
	for cancellable := ctx.Done() != nil; steps > 0; steps-- {
		var gamma, weight float64
		if bare && !p.pace.learning() {
			if gamma, weight = sizes.Size(), 1; mean != nil {
				weight = mean.Weight()
			}
		}
		var err error
		switch {
		case cancellable && ctx.Err() != nil:
			err = interrupted(ctx, p.steps+1)
		case gamma > 0 && pair.table != nil:
			var done int
			if done, err = p.sprintPairs(ctx, &pair, &path, mean, sizes, steps); err == nil {
				steps -= done - 1
				continue
			}
		case spsa != nil:
			var slope float64
			if slope, err = p.observePair(&pair, spsa.widths.Size()); err == nil {
				pair.slope.Add(slope)
			}
		case gamma > 0 && mean != nil && !mean.Weighted():
			var done int
			if done, err = p.sprint(ctx, &path, mean, sizes, steps); err == nil {
				steps -= done - 1
				continue
			}
		default:
			w := r.crew.workers[0]
			w.src.Seek(r.seed, stream.Evaluation, r.position)
			err = p.observed(r.oracle(&p.y.vec, &p.x.vec, w.rng))
		}
		if err != nil {
			return err
		}
		if gamma > 0 && path.Advance(gamma, weight) { // update, with no part but the schedule
			p.stepped(sizes, gamma, cost)
			if mean != nil {
				mean.Added(weight)
			}
		} else if err := p.updateInFull(&path, mean, cost); err != nil {
			return err
		}
		if spsa != nil {
			spsa.widths.Advance(&p.y.vec)
		}
	}
	return nil
}

// stepped counts a step that went around update.
func (p *textbook) stepped(sizes *formula, gamma float64, cost int) {
	p.steps++
	p.round.position += uint64(cost)
	p.round.evaluations += cost
	p.pace.clock += gamma
	sizes.t++
}

// updateInFull takes a step that Advance cannot, or explains why there is none.
func (p *textbook) updateInFull(path *kernel.Path, mean *average.Mean, cost int) error {
	if err := p.update(); err != nil {
		return err
	}
	p.round.position += uint64(cost)
	p.round.evaluations += cost
	if path.X = p.x.data; mean != nil {
		mean.Add(p.x.data)
	}
	return nil
}

// observed follows a call of the oracle that returned err.
func (p *textbook) observed(err error) error {
	if err = p.y.settle(err); err != nil {
		return blame("oracle", p.steps+1, err)
	}
	return nil
}

// sprint is the loop above for its commonest case, plainly averaged
// Robbins–Monro, over the step sizes that are in the table.
func (p *textbook) sprint(ctx context.Context, path *kernel.Path, mean *average.Mean, sizes *formula, steps int) (done int, err error) {
	gammas, cancellable, w := sizes.ahead(steps), ctx.Done() != nil, p.round.crew.workers[0]
	for i, gamma := range gammas {
		if cancellable && ctx.Err() != nil || !(gamma > 0) {
			return i, nil
		}
		w.src.Seek(p.round.seed, stream.Evaluation, p.round.position)
		if err := p.round.oracle(&p.y.vec, &p.x.vec, w.rng); err != nil || !p.y.intact() {
			if err = p.observed(err); err != nil {
				return i, err
			}
		}
		if !path.Advance(gamma, 1) {
			return i + 1, p.updateInFull(path, mean, 1)
		}
		p.stepped(sizes, gamma, 1)
		mean.Added(1)
	}
	return len(gammas), nil
}
