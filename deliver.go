package sa

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// This file carries points and values between the ledger and a self-tuning
// method. By default they go a batch at a time, in the order in which they were
// named, so the path does not depend on the order in which values arrive. With
// Config.Async they go one at a time.

// tooSmall is the size of a noise whose square would soon underflow.
const tooSmall = 1e-140

// proposeBatch has the method name its next batch. With Async, next names each
// point when it is wanted, and so from all that is known by then.
func (p *automatic) proposeBatch() {
	if !p.async {
		p.ledger.Propose(p.method, p.method.Batch())
	}
}

func (p *automatic) proposeOne() { p.ledger.Propose(p.method, 1) }

// next returns the index of the first entry that waits for its value.
func (p *automatic) next() (int, error) {
	if i := p.ledger.NextWaiting(); i >= 0 {
		return i, nil
	}
	err := p.change(p.proposeOne)
	return p.ledger.Len() - 1, err
}

// tell takes a value from the user. One too large to work with is lost, as in a run.
func (p *automatic) tell(i int, value []float64) error {
	if bad := checkFinite(value); bad != nil {
		return failure(ErrNonFinite, p.Steps()+1, "%v, or Skip the query", bad)
	}
	if checkModerate(value) == nil {
		return p.answer(i, value)
	}
	err := p.answer(i, nil)
	if err == nil {
		p.stepBacks++
	}
	return err
}

// answer records entry i's value, or that it has none, and delivers what is due.
func (p *automatic) answer(i int, value []float64) error {
	l := &p.ledger
	if l.Tell(i, value); p.async || l.Missing() == 0 {
		if err := p.deliver(); err != nil {
			l.Retract(i)
			return err
		}
	}
	p.observed = false
	return nil
}

// deliver gives the method the values that are in, and has it name more points.
func (p *automatic) deliver() error {
	if err := p.checkScale(); err != nil {
		return err
	}
	return p.change(func() {
		l := &p.ledger
		if p.observeAll(); l.Missing() == 0 {
			l.Clear()
		}
		for i := l.Len() - 1; i >= 0; i-- {
			if l.Entry(i).In() {
				l.Remove(i)
			}
		}
		p.proposeBatch()
	})
}

func (p *automatic) observeAll() {
	l := &p.ledger
	for i := range l.Len() {
		if e := l.Entry(i); e.In() {
			y := l.Y(i)
			if math.IsNaN(y[0]) {
				y = nil
			}
			p.observe(e.ID, e.Label, l.X(i), y)
		}
	}
	p.previous, p.absorbed = p.absorbed, p.Steps()
}

// observe gives the method one evaluation, as a root of y − b or a minimum of ±y.
func (p *automatic) observe(id int, label auto.Label, x, y []float64) {
	if label.Role == auto.Unplanned {
		label.Stream = id
	}
	if y != nil {
		if p.inARow = 0; p.target != nil {
			y = floats.SubTo(p.y, y, p.target)
		} else if p.negate || p.limits != nil {
			y = append(p.y[:0], y...)
			if p.negate {
				y[0] = -y[0]
			}
			for j, l := range p.limits {
				y[1+j] = l.excess(y[1+j])
			}
		}
	}
	e := &p.evaluation
	e.ID, e.Label, e.X, e.Y = id, label, x, y
	p.method.Observe(e)
}

// checkScale refuses a first batch whose noise would pass for none at all.
func (p *automatic) checkScale() error {
	l := &p.ledger
	for j := 0; j < l.Width && p.absorbed == 0 && l.Missing() == 0; j++ {
		var spread float64
		for i := range l.Len() {
			spread = max(spread, math.Abs(l.Y(i)[j]-l.Y(0)[j]))
		}
		if spread > 0 && spread < tooSmall {
			return failure(ErrInvalid, p.Steps(), "values that vary by %.2g are too small to work with; rescale the function", spread)
		}
	}
	return nil
}

// change runs f, which changes the method and the ledger. Only a user's
// projection can make that fail half way, so only then is there a copy to go
// back to.
func (p *automatic) change(f func()) error {
	set, done := p.problem.Set, false
	if set.Foreign() {
		state := func(c *codec.Codec) { p.ledgerState(c); p.method.State(c) }
		backup, _ := codec.Marshal(state) // which lists no user's part, and cannot fail
		defer func() {
			if !done {
				_ = codec.Load(backup, state)
			}
		}()
	}
	f()
	err := setErr(set, p.Steps())
	done = err == nil
	return err
}
