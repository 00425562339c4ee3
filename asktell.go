package sa

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/stream"
)

// A Query is a point at which a process wants a measurement. Every built-in
// process hands them out through three methods:
//
//   - Ask returns the points that the process is waiting for. Asking again
//     returns the same ones, less those answered since. With Config.Async, each
//     call returns one new point instead, however many are out.
//   - Tell gives a query's measurement: the elements of an observation, or an
//     objective's one value. Queries may be told in any order. The process moves
//     when the last is in, or with Config.Async at once.
//   - Skip says that a query will never have one, as [ErrSkip] does.
//
// A repeated, unknown or non-finite answer is an error that changes nothing.
type Query struct {
	// ID names the query in Tell and Skip. It stays valid across a checkpoint.
	ID int
	// X is the point. It belongs to the caller.
	X *mat.VecDense
	// Rand is the generator that a callback would get. Queries that should
	// share random numbers get equal generators. It may be ignored.
	Rand *rand.Rand
	// Row is the row of the data set, for [NewStochasticGradient].
	Row int

	_ struct{} // literals must name their fields, so that more can be added
}

// ask hands out the ledger's entries in [from, to) that are not in.
func (a *account) ask(from, to, step int) ([]Query, error) {
	l := &a.ledger
	queries := make([]Query, 0, min(to-from, l.Missing()))
	for i := from; i < to; i++ {
		if e := l.Entry(i); !e.In() {
			x, src := make([]float64, l.Dim), new(stream.Source)
			row, err := l.Load(x, src, i)
			if err != nil {
				return nil, explain(err, step)
			}
			e.Asked = true
			queries = append(queries, Query{ID: e.ID, X: mat.NewVecDense(l.Dim, x), Rand: rand.New(src), Row: row})
		}
	}
	return queries, nil
}

// lookUp returns the index of a query that can be answered.
func (a *account) lookUp(id int) (int, error) {
	l := &a.ledger
	switch i := l.Find(id); {
	case i < 0 && id >= 0 && id < l.Next:
		return 0, invalid("query %d was already told or has lapsed; call Ask for the current ones", id)
	case i < 0 || !l.Entry(i).Asked:
		return 0, invalid("query %d is unknown; call Ask for the current ones", id)
	case l.Entry(i).In():
		return 0, invalid("query %d was already told", id)
	default:
		return i, nil
	}
}

// lookUpFor is lookUp that also checks the length of the answer.
func (a *account) lookUpFor(id int, value []float64) (int, error) {
	i, err := a.lookUp(id)
	if err == nil && len(value) != a.ledger.Width {
		err = invalid("query %d needs %d values, not %d", id, a.ledger.Width, len(value))
	}
	return i, err
}

// Ask returns the points that the next step still needs. See [Query].
func (p *textbook) Ask() ([]Query, error) {
	if p.design == nil {
		return nil, errUnmade
	}
	if err := p.open(); err != nil {
		return nil, err
	}
	p.ledger.Add(p.unlisted())
	return p.ask(0, p.ledger.Len(), p.steps+1)
}

// Tell gives the measurement for a [Query]. The last one completes the step.
func (p *textbook) Tell(id int, value ...float64) error {
	if p.design == nil {
		return errUnmade
	}
	i, err := p.lookUpFor(id, value)
	if err != nil {
		return err
	}
	if bad := checkFinite(value); bad != nil {
		return p.explain(bad)
	}
	return p.answer(i, value)
}

// Skip gives up a [Query]. The step is taken on the values that remain, if any.
func (p *textbook) Skip(id int) error {
	if p.design == nil {
		return errUnmade
	}
	i, err := p.lookUp(id)
	if err != nil {
		return err
	}
	return p.answer(i, nil)
}

func (p *textbook) answer(i int, value []float64) (err error) {
	if p.ledger.Tell(i, value); p.StepCost() == 0 {
		if err = p.finish(); err != nil {
			p.ledger.Retract(i)
		}
	}
	return err
}

// Ask returns the points that the method is waiting for. See [Query].
func (p *automatic) Ask() ([]Query, error) {
	if p.method == nil {
		return nil, errUnmade
	}
	l, step := &p.ledger, p.Steps()+1
	if !p.async {
		return p.ask(0, l.Len(), step)
	}
	for i := 0; ; i++ {
		if i == l.Len() {
			if err := p.change(p.proposeOne); err != nil {
				return nil, err
			}
		}
		if e := l.Entry(i); e.Status == ledger.Waiting && !e.Asked {
			return p.ask(i, i+1, step)
		}
	}
}

// Tell gives the measurement for a [Query].
func (p *automatic) Tell(id int, value ...float64) error {
	if p.method == nil {
		return errUnmade
	}
	i, err := p.lookUpFor(id, value)
	if err != nil {
		return err
	}
	return p.tell(i, value)
}

// Skip gives up a [Query], and the method goes on without its value.
func (p *automatic) Skip(id int) error {
	if p.method == nil {
		return errUnmade
	}
	i, err := p.lookUp(id)
	if err != nil {
		return err
	}
	return p.answer(i, nil)
}
