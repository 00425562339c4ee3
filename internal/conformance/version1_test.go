package conformance

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// The checkpoints that these tests open were written by release 0b3e979, and
// each JSON file holds what that release said of one. Neither may ever change,
// and nor may the functions below, which the saved runs were solving.

// v1Problem describes the process of a self-tuning fixture.
type v1Problem struct {
	Method     string // FindRoot or Minimize
	Function   string // a key of v1Shapes
	Dim        int
	Start      float64 // of every coordinate
	Noise      float64 // standard deviation
	Uneven     bool    `json:",omitempty"` // the first element has ten times that
	Source     string  `json:",omitempty"` // of the noise, if in Config.State: own or autocorrelated
	Projection string  `json:",omitempty"` // box, ball, simplex or user
	Bound      float64 `json:",omitempty"` // the upper bound, the radius or the sum
	Target     float64 `json:",omitempty"` // of every element
	Maximize   bool    `json:",omitempty"`
}

// v1Shapes give an equation, or a term of an objective, from the distances of
// a coordinate and the next one to the unconstrained solution.
var v1Shapes = map[string]func(u, next float64) float64{
	"line":    func(u, _ float64) float64 { return u },
	"coupled": func(u, next float64) float64 { return u + 0.3*next },
	"plateau": func(u, next float64) float64 { return math.Tanh(u + 0.3*next) },
	"stairs":  func(u, next float64) float64 { return math.Floor(4*(u+0.3*next))/4 + 0.125 },
	"bowl":    func(u, _ float64) float64 { return u * u },
	"valley":  func(u, next float64) float64 { return u*u + 0.6*u*next + 0.05*u*u*u*u },
}

func v1Centre(i int) float64 { return 1 + float64(i%3)/2 }

func (p v1Problem) constant(v float64) *mat.VecDense {
	return mat.NewVecDense(p.Dim, slices.Repeat([]float64{v}, p.Dim))
}

func (p v1Problem) projection() sa.Projection {
	box := sa.Box{Lower: p.constant(-10), Upper: p.constant(p.Bound)}
	return map[string]sa.Projection{
		"box": box, "user": sa.ProjectionFunc(box.Project), "ball": sa.Ball{Radius: p.Bound}, "simplex": sa.Simplex{Sum: p.Bound},
	}[p.Projection]
}

// solution holds because a constraint binds only on a line or a bowl.
func (p v1Problem) solution() []float64 {
	x := make([]float64, p.Dim)
	for i := range x {
		x[i] = v1Centre(i)
	}
	if set := p.projection(); set != nil {
		Check(set.Project(mat.NewVecDense(p.Dim, x)))
	}
	return x
}

// v1Run is a self-tuning process with its function.
type v1Run struct {
	process interface {
		sa.Process
		sa.Stateful
		Evaluations() int
		Ask() ([]sa.Query, error)
		Tell(id int, value ...float64) error
	}
	measure func(x *mat.VecDense, rng *rand.Rand) []float64
}

func (p v1Problem) start(seed uint64) v1Run {
	cfg := sa.Config{Src: rand.NewPCG(seed, 1), Projection: p.projection(), Maximize: p.Maximize}
	if p.Target != 0 {
		cfg.Target = p.constant(p.Target)
	}
	width := p.Dim
	if p.Method == "Minimize" {
		width = 1
	}
	var noise sa.Noise = sa.Normal(p.Noise)
	var own *rand.Rand
	switch p.Source {
	case "own":
		src := rand.NewPCG(seed, 2)
		own, cfg.State = rand.New(src), []sa.Stateful{src}
	case "autocorrelated":
		a := Must(sa.NewAutocorrelated(noise, 0.8, width))
		noise, cfg.State = a, []sa.Stateful{a}
	}
	shape := v1Shapes[p.Function]
	measure := func(x *mat.VecDense, rng *rand.Rand) []float64 {
		if own != nil {
			rng = own
		}
		y := make([]float64, width)
		Check(noise.Draw(mat.NewVecDense(width, y), x, rng))
		if p.Uneven {
			y[0] *= 10
		}
		for i := range p.Dim {
			next := (i + 1) % p.Dim
			y[i%width] += shape(x.AtVec(i)-v1Centre(i), x.AtVec(next)-v1Centre(next)) + p.Target
		}
		if p.Maximize {
			y[0] = 5 - y[0]
		}
		return y
	}
	if p.Method == "Minimize" {
		f := func(x *mat.VecDense, rng *rand.Rand) (float64, error) { return measure(x, rng)[0], nil }
		return v1Run{Must(sa.NewMinimizer(f, p.constant(p.Start), cfg)), measure}
	}
	r := func(y, x *mat.VecDense, rng *rand.Rand) error {
		copy(y.RawVector().Data, measure(x, rng))
		return nil
	}
	return v1Run{Must(sa.NewRootFinder(r, p.constant(p.Start), cfg)), measure}
}

// v1Tuned is what the release said of a self-tuning run, half way through a round.
type v1Tuned struct {
	Problem v1Problem
	Phase   string // of the method that saved it, for people to read
	Report  v1Report
	Told    []v1Query // the first few that were told in the open round
	Ask     []v1Query
	Next    []float64 // the value of the first query, which depends on Config.State
}

type v1Query struct {
	ID    int
	X     []float64
	Word  uint64    // the first of its Rand
	Value []float64 `json:",omitempty"`
}

// v1Report is a Result. A matrix is given by its rows, or by its diagonal if it is large.
type v1Report struct {
	Estimate         []float64
	Evaluations      int
	Withheld         int
	Half, Covariance []float64       `json:",omitempty"`
	Value            *sa.Measurement `json:",omitempty"`

	Method              string    `json:",omitempty"`
	Widths, Noise, Gain []float64 `json:",omitempty"`
	Common              bool      `json:",omitempty"`
	StepBacks           int       `json:",omitempty"`
}

func v1Elements(m mat.Matrix) (elements []float64) {
	rows, columns := m.Dims()
	for i := range rows {
		for j := range columns {
			if rows <= 8 || columns == 1 || i == j {
				elements = append(elements, m.At(i, j))
			}
		}
	}
	return elements
}

func newV1Report(res *sa.Result) v1Report {
	r := v1Report{Estimate: v1Elements(res.X), Evaluations: res.Evaluations, Withheld: int(res.Withheld), Value: res.Value}
	if res.Upper != nil {
		r.Half = v1Elements(res.Upper)
		floats.Sub(r.Half, r.Estimate)
	}
	if res.Covariance != nil {
		r.Covariance = v1Elements(res.Covariance)
	}
	if t := res.Tuning; t != nil {
		r.Method, r.Widths, r.Noise, r.Common, r.StepBacks = t.Method, v1Elements(t.Widths), v1Elements(t.Noise), t.Common, t.StepBacks
		if t.Gain != nil {
			r.Gain = v1Elements(t.Gain)
		}
	}
	return r
}

// v1Agree allows for processors that round differently.
func v1Agree(t *testing.T, name string, got, want []float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, 2) <= 1e-11*floats.Norm(want, 2)+1e-14) {
		t.Errorf("%s is %v, want %v", name, got, want)
	}
}

// eachV1 runs a test on the fixtures whose names match a pattern.
func eachV1[T any](t *testing.T, pattern string, test func(t *testing.T, saved []byte, want T)) {
	paths := Must(filepath.Glob(filepath.Join(testdata, "v1", pattern+".json")))
	if len(paths) == 0 {
		t.Fatalf("no fixture matches %s", pattern)
	}
	for _, path := range paths {
		path = strings.TrimSuffix(path, ".json")
		t.Run(filepath.Base(path), func(t *testing.T) {
			var want T
			Check(json.Unmarshal(Must(os.ReadFile(path+".json")), &want))
			test(t, Must(os.ReadFile(path+".sacp")), want)
		})
	}
}

func (want v1Tuned) open(t *testing.T, saved []byte) v1Run {
	t.Helper()
	r := want.Problem.start(99)
	if err := r.process.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	return r
}

func (want v1Tuned) verify(t *testing.T, r v1Run) {
	t.Helper()
	got, w := newV1Report(Must(sa.Report(r.process, sa.Settings{Covariance: true}))), want.Report
	if n := r.process.Evaluations(); n != w.Evaluations || got.Evaluations != n || r.process.Steps() != n {
		t.Errorf("%d evaluations, %d reported and %d steps, want %d", n, got.Evaluations, r.process.Steps(), w.Evaluations)
	}
	if got.Withheld != w.Withheld || got.Method != w.Method || got.Common != w.Common || got.StepBacks != w.StepBacks || (got.Value == nil) != (w.Value == nil) {
		t.Fatalf("the report is %+v, want %+v", got, w)
	}
	v1Agree(t, "Estimate", v1Elements(r.process.Estimate()), w.Estimate)
	v1Agree(t, "Result.X", got.Estimate, w.Estimate)
	v1Agree(t, "the half-width", got.Half, w.Half)
	v1Agree(t, "Covariance", got.Covariance, w.Covariance)
	v1Agree(t, "Widths", got.Widths, w.Widths)
	v1Agree(t, "Noise", got.Noise, w.Noise)
	v1Agree(t, "Gain", got.Gain, w.Gain)
	if w.Value != nil {
		v1Agree(t, "Value", []float64{got.Value.Mean, got.Value.StdErr}, []float64{w.Value.Mean, w.Value.StdErr})
	}
	queries := Must(r.process.Ask())
	if len(queries) != len(want.Ask) {
		t.Fatalf("%d queries, want %d", len(queries), len(want.Ask))
	}
	for i, q := range queries {
		if word, w := q.Rand.Uint64(), want.Ask[i]; q.ID != w.ID || word != w.Word {
			t.Errorf("query %d has the stream %x, want query %d with %x", q.ID, word, w.ID, w.Word)
		}
		v1Agree(t, "a query's point", v1Elements(q.X), want.Ask[i].X)
	}
}

func TestVersion1TunedRunOpensWhole(t *testing.T) {
	eachV1(t, "tuned-*", func(t *testing.T, saved []byte, want v1Tuned) {
		r := want.open(t, saved)
		again := want.open(t, Must(r.process.MarshalBinary()))
		for _, r := range []v1Run{r, again} {
			want.verify(t, r)
			q := Must(r.process.Ask())[0]
			v1Agree(t, "the next value", r.measure(q.X, q.Rand), want.Next)
			for _, q := range want.Told {
				if r.process.Tell(q.ID, q.Value...) == nil {
					t.Errorf("query %d could be told twice", q.ID)
				}
			}
		}
	})
}

func TestVersion1TunedRunGoesOn(t *testing.T) {
	const stretch, budget, tolerance = 2000, 60_000, 0.2
	eachV1(t, "tuned-*", func(t *testing.T, saved []byte, want v1Tuned) {
		// The queries were handed out before the save, so they need no new Ask.
		r, rng := want.open(t, saved), rand.New(rand.NewPCG(3, 4))
		for _, q := range slices.Backward(want.Ask) {
			if err := r.process.Tell(q.ID, r.measure(mat.NewVecDense(len(q.X), q.X), rng)...); err != nil {
				t.Fatal(err)
			}
		}
		if got, want := r.process.Evaluations(), want.Report.Evaluations+len(want.Ask); got != want {
			t.Errorf("%d evaluations after the round, want %d", got, want)
		}
		var miss float64
		for range budget / stretch {
			res := Must(sa.Run(t.Context(), r.process, sa.Settings{MaxEvaluations: stretch}))
			miss = floats.Distance(v1Elements(res.X), want.Problem.solution(), math.Inf(1))
			if miss < tolerance {
				return
			}
		}
		t.Errorf("%.2g from the solution after %d more evaluations", miss, budget)
	})
}

// A run that started afresh would be three times as wide after the first stretch.
func TestVersion1LongRunKeepsItsAccuracy(t *testing.T) {
	const stretches, slack = 10, 1.5
	eachV1(t, "tuned-*-long", func(t *testing.T, saved []byte, want v1Tuned) {
		r, was := want.open(t, saved), floats.Norm(want.Report.Half, 2)
		var got v1Report
		for range stretches {
			got = newV1Report(Must(sa.Run(t.Context(), r.process, sa.Settings{MaxEvaluations: want.Report.Evaluations / stretches})))
			if got.Half == nil {
				t.Fatalf("no interval after %d evaluations: %v", got.Evaluations, sa.Reason(got.Withheld))
			}
			if is := floats.Norm(got.Half, 2); is > slack*was {
				t.Errorf("the half-width grew from %.3g to %.3g after %d evaluations", was, is, got.Evaluations)
			}
			// A half-width is about two standard errors.
			if miss := floats.Distance(got.Estimate, want.Problem.solution(), 2); miss > 2*was {
				t.Errorf("%.3g from the solution after %d evaluations, with a saved half-width of %.3g", miss, got.Evaluations, was)
			}
		}
		if is := floats.Norm(got.Half, 2); is >= was {
			t.Errorf("twice the evaluations took the half-width from %.3g to %.3g", was, is)
		}
	})
}

// v1Stream is what the release said of a Stream of standard normal samples.
type v1Stream struct {
	Level  float64 // 0 for the mean
	Report v1Report
}

func (s v1Stream) start() (stream *sa.Stream, truth float64) {
	if s.Level == 0 {
		return sa.NewMean(), 0
	}
	return Must(sa.NewQuantile(s.Level)), math.Sqrt2 * math.Erfinv(2*s.Level-1)
}

func TestVersion1StreamGoesOn(t *testing.T) {
	const more, slack = 50_000, 1.5
	eachV1(t, "stream-*", func(t *testing.T, saved []byte, want v1Stream) {
		s, truth := want.start()
		if err := s.UnmarshalBinary(saved); err != nil {
			t.Fatal(err)
		}
		got, w := newV1Report(Must(s.Report(sa.Settings{}))), want.Report
		v1Agree(t, "the estimate", got.Estimate, w.Estimate)
		if got.Evaluations != w.Evaluations {
			t.Errorf("%d samples, want %d", got.Evaluations, w.Evaluations)
		}
		if w.Half != nil && (got.Half == nil || got.Half[0] > slack*w.Half[0] || got.Half[0] < w.Half[0]/slack) {
			t.Errorf("the half-width is %v, want about %v", got.Half, w.Half)
		}
		rng := rand.New(rand.NewPCG(5, 6))
		for range more {
			Check(s.Add(rng.NormFloat64()))
		}
		got = newV1Report(Must(s.Report(sa.Settings{})))
		if got.Evaluations != w.Evaluations+more || got.Half == nil || math.Abs(got.Estimate[0]-truth) > 2*got.Half[0] {
			t.Fatalf("after %d more samples the report is %+v, and the truth %v", more, got, truth)
		}
		if w.Half != nil && got.Half[0] >= w.Half[0] {
			t.Errorf("twice the samples took the half-width from %v to %v", w.Half, got.Half)
		}
	})
}

// v1Embedded is a user's process, which Run saves in a layout of its own.
type v1Embedded struct{ *sa.RobbinsMonro }

func v1RunEmbedded(t *testing.T, path string, seed uint64, steps int) v1Report {
	r := func(y, x *mat.VecDense, rng *rand.Rand) error {
		for i := range x.Len() {
			y.SetVec(i, x.AtVec(i)-v1Centre(i)+rng.NormFloat64())
		}
		return nil
	}
	cfg := sa.Config{Schedule: sa.Power{Gain: 1, Decay: 0.7}, Src: rand.NewPCG(seed, 1)}
	p := v1Embedded{Must(sa.NewRobbinsMonro(r, mat.NewVecDense(2, nil), cfg))}
	return newV1Report(Must(sa.Run(t.Context(), p, sa.Settings{MaxSteps: steps, Checkpoint: sa.Checkpoint{Path: path}})))
}

func TestVersion1UsersProcessKeepsItsPath(t *testing.T) {
	eachV1(t, "user-*", func(t *testing.T, saved []byte, want []v1Report) {
		path := filepath.Join(t.TempDir(), "run")
		Check(os.WriteFile(path, saved, 0o600))
		for _, w := range want { // as saved, and later
			got := v1RunEmbedded(t, path, 99, w.Evaluations)
			v1Agree(t, "the estimate", got.Estimate, w.Estimate)
			if got.Evaluations != w.Evaluations {
				t.Errorf("%d evaluations, want %d", got.Evaluations, w.Evaluations)
			}
		}
	})
}
