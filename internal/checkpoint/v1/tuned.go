package v1

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
)

// maxDense is the largest dimension at which a method kept full matrices.
const maxDense = 64

// Tuned is a saved run of FindRoot or Minimize. It shares no memory with the state.
type Tuned struct {
	// These say what process was saved, for the caller to match with its own.
	Method, Dimension, Target, Maximize, Projection string

	Seed uint64
	// Position is the ID of the first point of Round. The others follow it.
	Position uint64
	// Evaluations counts those of the closed rounds, and Previous those before
	// the last of them.
	Evaluations, Previous int
	StepBacks             int

	// Parts holds what each element of Config.State marshalled.
	Parts [][]byte

	// Round is the open round, which has at least one point. Asked reports
	// whether Ask has handed it out.
	Round []Point
	Asked bool

	// Estimate is feasible. Findings is in the method's terms, so its Value is
	// negated for a maximum. Errors can hold an interval though nothing was
	// Pooled: where there was no noise, or shared random numbers cancelled it,
	// the interval is nearly all Bias, and StdErr may be 0.
	Estimate []float64
	Errors   infer.Errors
	Findings auto.Findings
}

// Point is an evaluation of the open round.
type Point struct {
	X []float64
	// Stream is the position of its random numbers: its own ID or an earlier one.
	Stream uint64
	Told   bool
	// Value is nil unless Told. It is as the user's function gave it, with no
	// target taken off and no change of sign, and so may be NaN or infinite.
	Value []float64
}

// planner is the part of a method whose round is open.
type planner interface {
	// size returns the number of points, at least one.
	size() int
	// point writes point i to dst, and returns the index of its random stream.
	point(dst []float64, i int) (stream int)
}

// reporter is the part of a method that holds the estimate.
type reporter interface {
	// report sets the Estimate, Errors and Findings of t.
	report(t *Tuned)
}

// ReadTuned decodes the state of a RootFinder or a Minimizer: the bytes between
// the header and the checksum. dim and set are the receiving process's. Every
// number that it returns is finite, apart from the told values.
func ReadTuned(state []byte, dim int, set *convex.Set) (*Tuned, error) {
	r := newReader(state)
	t := &Tuned{Method: r.Text(), Dimension: strconv.Itoa(dim)}
	read, width := readMinimizer, 1
	if t.Method == "FindRoot" {
		read, width = readRootFinder, dim
	} else if t.Method != "Minimize" {
		r.Fail("it was saved with method %.80q, but this process tunes itself", t.Method)
	}
	r.Match("dimension", t.Dimension)
	if dim < 1 {
		r.Fail("it has no coordinates")
	}
	if !r.OK() {
		return nil, r.err
	}
	t.Target, t.Maximize, t.Projection = r.Text(), r.Text(), r.Text()
	t.Seed, t.Position, t.Evaluations = r.Uint64(), r.Uint64(), r.Count()
	t.Parts = readParts(r)
	t.Previous, t.StepBacks = r.Int(0, t.Evaluations), r.Count()
	r.Skip(1)

	s := space{dim, set}
	plan, source := read(r, s)
	if r.OK() {
		t.readRound(r, plan, dim, width)
	}
	if r.End() == nil {
		source.report(t)
		t.vet(r)
		s.require(r, t.Estimate)
	}
	if err := set.Err(); err != nil {
		r.Fail("the projection failed: %w", err)
	}
	if !r.OK() {
		return nil, r.err
	}
	return t, nil
}

func readParts(r *reader) (parts [][]byte) {
	n, err := strconv.Atoi(r.Text())
	if err != nil || n < 0 {
		r.Fail("its Config.State has no length")
	}
	for len(parts) < n && r.OK() {
		parts = append(parts, slices.Clone(r.Bytes()))
	}
	return parts
}

func (t *Tuned) readRound(r *reader, plan planner, dim, width int) {
	if !r.Bool() {
		r.Fail("it has no open round")
	}
	t.Asked = r.Bool()
	n := plan.size()
	if t.Position < uint64(t.Evaluations) || t.Position > uint64(math.MaxInt-n) {
		r.Fail("its round is at the impossible position %d", t.Position)
	}
	for i := 0; i < n && r.OK(); i++ {
		p := Point{X: make([]float64, dim), Told: r.Bool()}
		if p.Told {
			p.Value = r.Floats(width)
		}
		p.Stream = t.Position + uint64(plan.point(p.X, i))
		if !allFinite(p.X...) {
			r.Fail("a point of its round is not finite")
		}
		t.Round = append(t.Round, p)
	}
}

// vet drops the parts of a report that overflowed, if a run can do without them.
func (t *Tuned) vet(r *reader) {
	e, f := &t.Errors, &t.Findings
	if !allFinite(t.Estimate...) || !within(0, math.MaxFloat64, f.Widths, f.Noise, []float64{f.Pooled}) {
		r.Fail("its estimate or its scales are out of range")
	}
	if e.Withheld != infer.None {
		*e = infer.Errors{Withheld: e.Withheld}
	} else if !within(0, far, e.StdErr, e.Bias) || !within(1, math.MaxFloat64, e.DF) {
		*e = infer.Errors{Withheld: infer.Flat}
	}
	if f.Gain != nil && !allFinite(mat.Sum(f.Gain)) {
		f.Gain = nil
	}
	f.HasValue = f.HasValue && allFinite(f.Value, f.ValueStdErr)
	if !f.HasValue {
		f.Value, f.ValueStdErr = 0, 0
	}
}

// within reports whether every element is in [lo, hi].
func within(lo, hi float64, vectors ...[]float64) bool {
	return !slices.ContainsFunc(slices.Concat(vectors...), func(v float64) bool { return !(lo <= v && v <= hi) })
}

// normalErrors returns the errors of an estimate with the covariance cov.
func normalErrors(cov *mat.Dense, df, bias []float64) infer.Errors {
	elements := cov.RawMatrix().Data
	if !allFinite(floats.Sum(elements)) {
		return infer.Errors{Withheld: infer.Flat}
	}
	e := infer.Errors{DF: df, Bias: bias}
	for i := range df {
		e.StdErr = append(e.StdErr, math.Sqrt(max(cov.At(i, i), 0)))
	}
	e.Covariance = func() *mat.SymDense { return mat.NewSymDense(len(df), slices.Clone(elements)) }
	return e
}
