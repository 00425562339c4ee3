package textbook

import (
	"fmt"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
)

// Advance and the other methods of this file implement drive.Driver.
func (p *Process) Advance(j drive.Job) error { return p.AdvanceInto(nil, j) }

// AdvanceInto is Advance that adds each iterate to mean, unless that is nil.
func (p *Process) AdvanceInto(mean *average.Mean, j drive.Job) error {
	if n := min(j.Steps, j.Evaluations/p.size()); n > 0 && p.canHurry() {
		if err := p.hurry(j.Ctx, mean, n); err != nil || !p.isOpen() {
			return err
		}
		j.Steps, j.Evaluations = 1, drive.Unlimited // finish the round that it left open
	}
	for ; j.Steps > 0; j.Steps-- {
		j.Evaluations -= p.StepCost()
		if j.Evaluations < 0 {
			break
		}
		if err := p.gather(j); err != nil || p.StepCost() > 0 {
			return err
		}
		before := p.Steps()
		if err := p.finish(); err != nil {
			p.forget() // a retry with the same values would fail again
			return err
		}
		if p.Steps() == before {
			return p.noteBarren()
		}
		if mean != nil {
			mean.Add(p.X.Data)
		}
	}
	return nil
}

// noteBarren ends a run whose values keep coming but never make an observation.
func (p *Process) noteBarren() error {
	if p.barren.step != p.Steps() {
		p.barren.step, p.barren.rounds = p.Steps(), 0
	}
	p.barren.rounds++
	if p.barren.rounds%ledger.MaxStreak != 0 {
		return nil
	}
	return fmt.Errorf("sa: the function keeps failing at step %d: no observation in %d tries in a row: %w", p.Steps()+1, ledger.MaxStreak, fail.ErrSkip)
}

func (p *Process) Lose(error) error {
	p.Ledger.Count(1, 1)
	return nil
}

func (p *Process) Traits() drive.Traits {
	return drive.Traits{Account: &p.Account, Callable: p.Callable(), Width: len(p.Y.Data), Stride: 1}
}

func (p *Process) Span() (from, to int) { return p.Steps() - 1, p.Steps() }

func (p *Process) Errors() infer.Errors { return infer.Errors{Withheld: infer.NotAveraged} }

func (p *Process) Details() drive.Details {
	return drive.Details{Skipped: p.Ledger.Skipped(), Changed: p.Settings.Changed}
}

func (p *Process) Check(estimate []float64) error {
	if err := p.Pace.Check("iterate", p.X.Data, p.Steps()); err != nil {
		return err
	}
	return p.Pace.Check("average", estimate, p.Steps())
}
