package selftune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/vec"
)

// By default, values reach the method a batch at a time, in the order in which
// their points were named, so the path does not depend on the order in which they
// arrive. With Async they reach it one at a time.

const (
	// tooSmall is the size of a noise whose square would soon underflow.
	tooSmall = 1e-140
	// openingValues are enough to show the size of a function's changes.
	openingValues = 4
)

// proposeBatch has the method name its next batch. With Async, next names each
// point when it is wanted, and so from all that is known by then.
func (p *Process) proposeBatch(m auto.Method) {
	if !p.Async {
		p.Ledger.Propose(m, m.Batch())
	}
}

func (p *Process) proposeOne() error {
	return p.change(func(m auto.Method) { p.Ledger.Propose(m, 1) })
}

// next returns the index of the first entry that waits for its value.
func (p *Process) next() (int, error) {
	if i := p.Ledger.NextWaiting(); i >= 0 {
		return i, nil
	}
	err := p.proposeOne()
	return p.Ledger.Len() - 1, err
}

// tell takes a value from the user. One too large to work with is lost, as in a run.
func (p *Process) tell(i int, value []float64) error {
	if bad := vec.CheckFinite(value); bad != nil {
		return fail.At(fail.ErrNonFinite, p.Steps()+1, "%v, or Skip the query", bad)
	}
	if CheckModerate(value) == nil {
		return p.answer(i, value)
	}
	err := p.answer(i, nil)
	if err == nil {
		p.stepBacks++
	}
	return err
}

// answer records entry i's value, or that it has none, and delivers what is due.
func (p *Process) answer(i int, value []float64) error {
	l := &p.Ledger
	l.Tell(i, value)
	if p.Async || l.Missing() == 0 {
		if err := l.UseOrRetract(i, p.deliver); err != nil {
			return err
		}
	}
	p.Observed = false
	return nil
}

// deliver gives the method the values that are in, and has it name more points.
func (p *Process) deliver() error {
	if err := p.checkScale(); err != nil {
		return err
	}
	l := &p.Ledger
	used := l.Len()
	err := p.change(func(m auto.Method) {
		p.observeArrived(m)
		p.proposeBatch(m)
	})
	if err != nil {
		return err
	}
	if p.Async {
		l.RemoveArrived()
	} else {
		l.KeepFrom(used)
	}
	p.previous, p.absorbed = p.absorbed, p.Steps()
	return nil
}

func (p *Process) observeArrived(m auto.Method) {
	l := &p.Ledger
	for _, i := range l.Arrived() {
		e, y := l.Entry(i), l.Y(i)
		if e.Status == ledger.Lost {
			y = nil
		}
		p.observe(m, e.ID, e.Label, l.X(i), y)
	}
}

// observe gives the method one evaluation, as a root of y − b or a minimum of ±y.
func (p *Process) observe(m auto.Method, id int, label auto.Label, x, y []float64) {
	if label.Role == auto.Unplanned {
		label.Stream = id
	}
	if y != nil {
		p.inARow = 0
		if p.Target != nil {
			y = floats.SubTo(p.y, y, p.Target)
		} else if p.Negate || p.Limits != nil {
			y = append(p.y[:0], y...)
			if p.Negate {
				y[0] = -y[0]
			}
			for j, l := range p.Limits {
				y[1+j] = l.Sign * (y[1+j] - l.Bound)
			}
		}
	}
	e := &p.evaluation
	e.ID, e.Label, e.X, e.Y = id, label, x, y
	m.Observe(e)
}

// checkScale refuses a function whose first values vary so little that their noise
// would pass for none at all. Later values may, as an exact function nears 0.
func (p *Process) checkScale() error {
	if p.scaleChecked {
		return nil
	}
	l, values := &p.Ledger, p.opening
	for _, i := range l.Arrived() {
		if l.Entry(i).Status == ledger.Told {
			values = append(values, slices.Clone(l.Y(i)))
		}
	}
	if len(values) < openingValues {
		p.opening = values
		return nil
	}
	for j, first := range values[0] {
		var spread float64
		for _, y := range values {
			spread = max(spread, math.Abs(y[j]-first))
		}
		if spread > 0 && spread < tooSmall {
			return fail.At(fail.ErrInvalid, p.Steps(), "values that vary by %.2g are too small to work with; rescale the function", spread)
		}
	}
	p.opening, p.scaleChecked = nil, true
	return nil
}

// change runs f, which calls the method and may add entries to the ledger. Only
// a user's projection can make that fail half way, and then all of it is undone.
func (p *Process) change(f func(m auto.Method)) error {
	if p.journal == nil {
		f(p.method)
		return fail.Projection(p.Problem.Set, p.Steps())
	}
	listed, inARow, done := p.Ledger.Len(), p.inARow, false
	p.journal.begin(p.method)
	defer func() { // which also runs if the projection panics
		p.journal.end(done)
		if !done {
			p.Ledger.Withdraw(listed)
			p.inARow = inARow
		}
	}()
	f(p.journal)
	err := fail.Projection(p.Problem.Set, p.Steps())
	done = err == nil
	return err
}

// Largest bounds the values and the target of a self-tuning method, and so their difference.
const Largest = auto.Largest / 2

// CheckModerate is vec.CheckFinite for a value that is to be squared.
func CheckModerate(y []float64) error {
	if floats.Dot(y, y) < Largest*Largest {
		return nil
	}
	for i, v := range y {
		if !(math.Abs(v) < Largest) {
			return fail.BadValue{Index: i, Value: v}
		}
	}
	return nil
}
