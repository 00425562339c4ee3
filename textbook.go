package sa

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
)

// maxBatch bounds Config.Batch times the dimension, so that counts fit 32 bits.
const maxBatch = 1 << 29

// textbook joins the recursion to a design that makes its observations.
// RobbinsMonro and KieferWolfowitz differ only in the design.
type textbook struct {
	recursion
	account
	design design
	method string
	batch  int
	rows   *rows // nil without a data set
	round  round
	rule   func() error // a Tracker's step, in place of the recursion's

	oracle Oracle // for the fast path
	fast   *fastPath
	barren struct{ step, rounds int } // that gave no observation for it
}

func (p *textbook) init(method string, x0 mat.Vector, cfg Config) error {
	if err := refuseSelfTuning(cfg); err != nil {
		return err
	}
	if err := p.recursion.init(x0, cfg); err != nil {
		return err
	}
	dim := len(p.x.data)
	if cfg.Batch < 0 || cfg.Batch > maxBatch/dim {
		return invalid("Config.Batch must be between 0 and %d, not %d", maxBatch/dim, cfg.Batch)
	}
	p.method, p.batch, p.seed = method, max(cfg.Batch, 1), &p.ledger.Seed
	p.ledger.Plan, p.ledger.IsLoss = p.point, isSkip
	p.settings = []setting{
		{"Config.Schedule", describePart(cfg.Schedule)},
		{"Config.Gain", describeNumbers(p.gain.numbers())},
		{"Config.Transform", describePart(cfg.Transform)},
	}
	p.settings = append(p.settings, p.penalty.settings()...)
	return p.account.init(cfg, dim)
}

func refuseSelfTuning(cfg Config) error {
	switch {
	case cfg.Async:
		return invalid("Config.Async needs a self-tuning method, with no Schedule: a textbook step needs all its values at one iterate (to step on stale ones, call Update)")
	case !isNil(cfg.Scale), cfg.Slope != UnknownSlope, len(cfg.History) > 0, cfg.Logger != nil:
		return invalid("Config.Scale, Slope, History and Logger need a self-tuning method, with no Schedule")
	}
	return nil
}

// Observe fills y with a fresh observation at X, before Target and Transform.
// It takes no step. An empty y is resized. If too many evaluations were skipped
// to make one, it returns [ErrSkip], and can be called again.
func (p *textbook) Observe(y *mat.VecDense) error {
	if p.design == nil {
		return errUnmade
	}
	if err := prepare(y, len(p.y.data)); err != nil {
		return err
	}
	if err := p.callable(); err != nil {
		return err
	}
	if err := p.gather(job{ctx: context.Background()}); err != nil {
		return err
	}
	measured, err := p.reduce()
	if err != nil {
		p.forget()
		return err
	}
	if p.close(); !measured {
		return failure(ErrSkip, p.steps+1, "there is no observation")
	}
	p.observed = true
	return write(y, p.y.data)
}

// Update takes one step with the observation y, which counts as an evaluation
// unless it came from Observe. Queries that are still unanswered lapse.
func (p *textbook) Update(y mat.Vector) error {
	if p.design == nil {
		return errUnmade
	}
	if err := checkLen("the observation", y, len(p.y.data)); err != nil {
		return err
	}
	read(p.y.data, y)
	if err := p.step(); err != nil {
		return err
	}
	p.used()
	return nil
}

// used follows a step on an observation of the user's.
func (p *textbook) used() {
	if !p.observed {
		p.ledger.Count(1, 0)
	}
	p.close()
}

// step is update followed by the next probe width.
func (p *textbook) step() error {
	if p.rule != nil {
		return p.rule()
	}
	if err := p.update(p.y.data, nil, known); err != nil {
		return err
	}
	if d, ok := p.design.(*differences); ok {
		d.advance()
	}
	return nil
}

// finish takes the step, if any, that the complete round calls for.
func (p *textbook) finish() error {
	measured, err := p.reduce()
	if measured && err == nil {
		err = p.step()
	}
	if err == nil {
		p.close()
	}
	return err
}

// Evaluations returns the number of values received or skipped. An evaluation
// that ended in any other error does not count.
func (p *textbook) Evaluations() int { return p.ledger.Evaluations() }

// StepCost returns the number of evaluations that the next step needs.
func (p *textbook) StepCost() int {
	if p.design == nil {
		return 0
	}
	return p.unlisted() + p.ledger.Missing()
}

func (p *textbook) advance(j job) error { return p.advanceInto(nil, j) }

// advanceInto is advance that adds each iterate to mean, unless that is nil.
func (p *textbook) advanceInto(mean *average.Mean, j job) error {
	if n := min(j.steps, j.evaluations/p.size()); n > 0 && p.canHurry() {
		if err := p.hurry(j.ctx, mean, n); err != nil || !p.isOpen() {
			return err
		}
		j.steps, j.evaluations = 1, unlimited // the round that it left to the ledger
	}
	for ; j.steps > 0; j.steps-- {
		if j.evaluations -= p.StepCost(); j.evaluations < 0 {
			break
		}
		if err := p.gather(j); err != nil || p.StepCost() > 0 {
			return err
		}
		before := p.steps
		if err := p.finish(); err != nil {
			p.forget() // or a retry could only fail again
			return err
		}
		if p.steps == before {
			return p.noteBarren()
		}
		if mean != nil {
			mean.Add(p.x.data)
		}
	}
	return nil
}

// noteBarren ends a run whose values keep coming without ever making a difference.
func (p *textbook) noteBarren() error {
	if p.barren.step != p.steps {
		p.barren.step, p.barren.rounds = p.steps, 0
	}
	if p.barren.rounds++; p.barren.rounds%ledger.MaxStreak != 0 {
		return nil
	}
	return fmt.Errorf("sa: the function keeps failing at step %d: no observation in %d tries in a row: %w", p.steps+1, ledger.MaxStreak, ErrSkip)
}

func (p *textbook) lose(error) error {
	p.ledger.Count(1, 1)
	return nil
}

func (p *textbook) traits() traits {
	return traits{account: &p.account, callable: p.callable(), width: len(p.y.data), stride: 1}
}

func (p *textbook) span() (from, to int) { return p.steps - 1, p.steps }

func (p *textbook) errors() infer.Errors { return infer.Errors{Withheld: infer.NotAveraged} }

func (p *textbook) describe(res *Result) { res.Skipped, res.Changed = p.ledger.Skipped(), p.changed }

func (p *textbook) check(estimate []float64) error {
	if err := p.pace.check("iterate", p.x.data, p.steps); err != nil {
		return err
	}
	return p.pace.check("average", estimate, p.steps)
}
