package tune

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/tune/internal/surrogate"
)

const (
	// firstRole is the Role in the ledger of the refiner's query 0.
	firstRole = auto.Unplanned + 1

	// maxUnrun queries in a row may be answered without a run, before a trial is
	// left to the search.
	maxUnrun = 20

	// firstReach is that of the refiner's first probes, in ranges. Less does as well with
	// a few parameters, and worse with hundreds, which the search has barely moved.
	firstReach = 0.5
)

// refiner is sa.Minimize on the parameters that have an order. It gains precision
// for as long as it runs, which a model of a bounded number of runs cannot.
type refiner struct {
	subspace
	process *sa.Minimizer
	unit    float64 // of the costs that it is told, since it refuses extreme ones
}

func ordered(p Param) bool { return !p.unordered() }

// handOver starts the refiner at the best setting, if there is anything to refine.
func (t *tuning) handOver() (err error) {
	if !slices.ContainsFunc(t.space.params, ordered) || t.ledger.Skipped() == t.ledger.Evaluations() {
		return nil
	}
	free := t.space.subset(ordered, t.search.Best())
	unit := typicalSize(t.search.Runs())
	var history []sa.Sample
	for _, run := range t.search.Runs() {
		if !free.contains(run.Setting) {
			continue
		}
		sample := sa.Sample{X: vector(free.position(run.Setting))}
		if y := t.sign * run.Cost / unit; !run.Crashed && math.Abs(y) < auto.Largest {
			sample.Y = []float64{y}
		}
		history = append(history, sample)
	}
	t.refiner, err = t.newRefiner(free, unit, history)
	return err
}

// typicalSize returns the median size of the costs that are not 0, or else 1.
func typicalSize(runs []surrogate.Run) float64 {
	var sizes []float64
	for _, run := range runs {
		if run.Cost != 0 {
			sizes = append(sizes, math.Abs(run.Cost))
		}
	}
	if sizes == nil {
		return 1
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

func (t *tuning) newRefiner(free subspace, unit float64, history []sa.Sample) (*refiner, error) {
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
	return &refiner{free, process, unit}, nil
}

func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

// ask returns the next setting to run, or nil. It answers the queries that need no
// run itself: those that are not allowed, and those whose exact cost is known. One
// whose exact cost is already out gets no answer, which Minimize does not wait for.
func (r *refiner) ask(t *tuning, out [][]float64) ([]float64, auto.Label, error) {
	for range maxUnrun {
		queries, err := r.process.Ask()
		if err != nil {
			return nil, auto.Label{}, err
		}
		q := queries[0]
		setting := r.setting(q.X.RawVector().Data)
		if t.search.Awaits(setting, out) {
			continue
		}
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
	if !finite(cost / r.unit) {
		return r.process.Skip(query)
	}
	return r.process.Tell(query, cost/r.unit)
}
