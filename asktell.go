package sa

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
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

// queries converts what a process hands out.
func queries(asked []drive.Query, err error) ([]Query, error) {
	if err != nil {
		return nil, err
	}
	list := make([]Query, len(asked))
	for i, q := range asked {
		list[i] = Query{ID: q.ID, X: q.X, Rand: q.Rand, Row: q.Row}
	}
	return list, nil
}

// Ask returns the points that the next step still needs. See [Query].
func (p *stepper) Ask() ([]Query, error) { return queries(p.engine.Ask()) }

// Tell gives the measurement for a [Query]. The last one completes the step.
func (p *stepper) Tell(id int, value ...float64) error { return p.engine.Tell(id, value...) }

// Skip gives up a [Query]. The step is taken on the values that remain, if any.
func (p *stepper) Skip(id int) error { return p.engine.Skip(id) }

// Ask returns the points that the method is waiting for. See [Query].
func (p *automatic) Ask() ([]Query, error) { return queries(p.engine.Ask()) }

// Tell gives the measurement for a [Query].
func (p *automatic) Tell(id int, value ...float64) error { return p.engine.Tell(id, value...) }

// Skip gives up a [Query], and the method goes on without its value.
func (p *automatic) Skip(id int) error { return p.engine.Skip(id) }

type askTeller interface {
	Ask() ([]Query, error)
	Tell(id int, value ...float64) error
}

func (p *PolyakRuppert) askTeller() (askTeller, error) {
	if p.inner == nil {
		return nil, fail.ErrUnmade
	}
	if inner, ok := p.inner.(askTeller); ok {
		return inner, nil
	}
	return nil, fail.Invalid("%T has no Ask and Tell methods; use X and Update", p.inner)
}

// Ask is [RobbinsMonro.Ask] for the averaged process.
func (p *PolyakRuppert) Ask() ([]Query, error) {
	inner, err := p.askTeller()
	if err != nil {
		return nil, err
	}
	return inner.Ask()
}

// Tell is [RobbinsMonro.Tell] for the averaged process.
func (p *PolyakRuppert) Tell(id int, value ...float64) error {
	inner, err := p.askTeller()
	if err != nil {
		return err
	}
	return p.afterAny(func() error { return inner.Tell(id, value...) })
}

// Skip is [RobbinsMonro.Skip] for the averaged process.
func (p *PolyakRuppert) Skip(id int) error {
	if p.inner == nil {
		return fail.ErrUnmade
	}
	inner, ok := p.inner.(interface{ Skip(id int) error })
	if !ok {
		return fail.Invalid("%T has no Skip method", p.inner)
	}
	return p.afterAny(func() error { return inner.Skip(id) })
}
