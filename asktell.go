package sa

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/stream"
)

// A Query is a point at which a process wants a measurement. Every built-in
// process hands them out through Ask and takes the answers through Tell.
type Query struct {
	// ID names the query in Tell. It stays valid across a checkpoint.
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

// ask returns the open round's missing points.
func (r *round) ask(step int) ([]Query, error) {
	queries := make([]Query, 0, r.missing())
	for i, told := range r.told {
		if told {
			continue
		}
		w := worker{x: newBuffer(r.dim)}
		if err := r.load(&w, i, &job{step: step}); err != nil {
			return nil, err
		}
		src := new(stream.Source)
		*src = w.src
		queries = append(queries, Query{ID: int(r.position) + i, X: &w.x.vec, Rand: rand.New(src), Row: w.row})
	}
	r.asked = true
	return queries, nil
}

// tell records a value, and calls finish if it was the last. If that fails,
// the value is taken back.
func (r *round) tell(id int, value []float64, step int, finish func() error) error {
	i := id - int(r.position)
	switch {
	case i < 0 && id >= 0:
		return invalid("query %d was already told or has lapsed; call Ask for the current ones", id)
	case i < 0 || i >= len(r.told) || !r.asked:
		return invalid("query %d is unknown; call Ask for the current ones", id)
	case r.told[i]:
		return invalid("query %d was already told", id)
	case len(value) != r.width:
		return invalid("query %d needs %d values, not %d", id, r.width, len(value))
	}
	return r.record(i, value, step, finish)
}

func (r *round) record(i int, value []float64, step int, finish func() error) error {
	if firstNonFinite(value) >= 0 {
		return nonFinite(step, value)
	}
	copy(r.value(i), value)
	r.told[i] = true
	if r.count++; r.missing() > 0 {
		return nil
	}
	err := finish()
	if err != nil {
		r.told[i] = false
		r.count--
	}
	return err
}

// Ask returns the points that the next step still needs. Asking again returns
// the same ones, less those told since.
func (p *textbook) Ask() ([]Query, error) {
	if p.design == nil {
		return nil, errUnmade
	}
	if err := p.open(); err != nil {
		return nil, err
	}
	return p.round.ask(p.steps + 1)
}

// Tell gives the measurement for a query: the elements of an observation, or
// an objective's one value. Queries may be told in any order, and the last one
// completes the step. A repeated, unknown or non-finite tell is an error that
// changes nothing.
func (p *textbook) Tell(id int, value ...float64) error {
	if p.design == nil {
		return errUnmade
	}
	return p.round.tell(id, value, p.steps+1, p.finish)
}
