package tune

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

const (
	// firstRole is the Role in the ledger of the refiner's query 0.
	firstRole = auto.Unplanned + 1

	// maxUnrun queries in a row may be answered without a run, before a trial is
	// left to the search.
	maxUnrun = 20

	// firstReach is that of the refiner's first probes, in ranges.
	firstReach = 0.2
)

// refiner is sa.Minimize on the parameters that have an order. It gains precision
// for as long as it runs, which a model of a bounded number of runs cannot.
type refiner struct {
	subspace
	process *sa.Minimizer
}

func ordered(p Param) bool { return !p.unordered() }

// handOver starts the refiner at the best setting, if there is anything to refine.
func (t *tuning) handOver() (err error) {
	if !slices.ContainsFunc(t.space.params, ordered) || t.ledger.Skipped() == t.ledger.Evaluations() {
		return nil
	}
	free := t.space.subset(ordered, t.search.Best())
	var history []sa.Sample
	for _, run := range t.search.Runs() {
		if !free.contains(run.Setting) || math.Abs(run.Cost) >= auto.Largest {
			continue
		}
		sample := sa.Sample{X: vector(free.position(run.Setting))}
		if !run.Crashed {
			sample.Y = []float64{t.sign * run.Cost}
		}
		history = append(history, sample)
	}
	t.refiner, err = t.newRefiner(free, history)
	return err
}

func (t *tuning) newRefiner(free subspace, history []sa.Sample) (*refiner, error) {
	all := func(v float64) *mat.VecDense { return vector(slices.Repeat([]float64{v}, len(free.indices))) }
	process, err := sa.NewMinimizer(nil, vector(free.position(free.held)), sa.Config{
		Projection: sa.Box{Lower: all(0), Upper: all(1)},
		Scale:      all(firstReach),
		Src:        rand.NewPCG(t.ledger.Seed, 0),
		Maximize:   t.sign < 0,
		Async:      true, // the tuning makes the batches
		History:    history,
		State:      []sa.Stateful{codec.Label(t.space.identity())},
	})
	if err != nil {
		return nil, err
	}
	return &refiner{free, process}, nil
}

func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

// ask returns the next setting to run, or nil. It answers the queries that need no
// run itself: those that are not allowed, and those whose exact cost is known.
func (r *refiner) ask(t *tuning) ([]float64, auto.Label, error) {
	for range maxUnrun {
		queries, err := r.process.Ask()
		if err != nil {
			return nil, auto.Label{}, err
		}
		q := queries[0]
		setting := r.setting(q.X.RawVector().Data)
		cost, known := t.search.Known(setting)
		if !t.space.Allows(setting) {
			cost, known = math.NaN(), true
		}
		if !known {
			// Queries that should share random numbers have equal generators.
			return setting, auto.Label{Stream: int(q.Rand.Int32N(math.MaxInt32 - 1)), Role: firstRole + q.ID}, nil
		}
		if err := r.tell(q.ID, t.sign*cost); err != nil {
			return nil, auto.Label{}, err
		}
	}
	return nil, auto.Label{}, nil
}

// tell answers a query with a cost of the user's, or NaN.
func (r *refiner) tell(query int, cost float64) error {
	if math.IsNaN(cost) {
		return r.process.Skip(query)
	}
	return r.process.Tell(query, cost)
}
