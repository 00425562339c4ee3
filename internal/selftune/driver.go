package selftune

import (
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/ledger"
)

// Advance and the other exported methods of this file implement drive.Driver.
func (p *Process) Advance(j drive.Job) error {
	p.Observed = false
	if p.Async {
		return p.advanceAsync(j)
	}
	l := &p.Ledger
	before := p.Steps() - (l.Len() - l.Missing())
	if i, err := l.Fill(ledger.Job{Ctx: j.Ctx, Limit: min(j.Steps, j.Evaluations), Pause: j.Pause}); err != nil || l.Missing() > 0 {
		return fail.Explain(err, before+i+1)
	}
	err := p.deliver()
	if err != nil {
		l.Retract(l.Len() - 1) // so that there is still a point to ask for
	}
	return err
}

// advanceAsync keeps the workers busy, as far as the limits allow, until a value comes in.
func (p *Process) advanceAsync(j drive.Job) error {
	l := &p.Ledger
	if err := j.Ctx.Err(); err != nil {
		return fail.Explain(err, p.Steps()+1)
	}
	l.Ctx = j.Ctx
	for l.Running() < min(l.Capacity(), j.Room) {
		i, err := p.next()
		if err != nil {
			return err
		}
		if err := l.Start(i); err != nil {
			return fail.Explain(err, p.Steps()+1)
		}
	}
	if err := l.Collect(); err != nil {
		return fail.Explain(err, p.Steps()+1)
	}
	return p.deliver()
}

func (p *Process) Lose(cause error) error {
	i, err := p.next()
	if err != nil {
		return err
	}
	if !fail.IsSkip(cause) {
		p.stepBacks++
	}
	return p.answer(i, nil)
}

func (p *Process) Traits() drive.Traits {
	// Between two calls of an observer, each worker makes this many evaluations,
	// so that little time goes in waiting for the last.
	const turns, most = 8, 1 << 20
	t := drive.Traits{Account: &p.Account, Callable: p.Callable(), Intervals: true, SelfTuning: true, Width: p.Ledger.Width, Stride: 1}
	if n := p.Ledger.Workers; n > 1 {
		t.Stride = turns * min(n, most)
	}
	return t
}

func (p *Process) Span() (from, to int) { return p.previous, p.absorbed }

func (p *Process) Errors() infer.Errors { return p.method.Errors() }

// Check has nothing to find, since the method guards its own steps.
func (p *Process) Check([]float64) error { return nil }

func (p *Process) Details() drive.Details {
	f := p.method.Findings()
	if p.Negate {
		f.Value = -f.Value
	}
	if len(f.Widths) == 0 {
		f.Widths = make([]float64, p.Ledger.Dim)
	}
	if len(f.Noise) == 0 {
		f.Noise = make([]float64, p.Ledger.Width)
	}
	return drive.Details{Skipped: p.Ledger.Skipped(), Changed: p.Settings.Changed, Findings: &f, Limits: p.Limits, StepBacks: p.stepBacks}
}
