package v1

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/stream"
)

// tunedFixture is a checkpoint with what its release said of it. The root
// package's version1_test.go describes the fields.
type tunedFixture struct {
	name  string
	state []byte

	Problem struct {
		Method, Source, Projection string
		Dim                        int
		Bound, Target              float64
		Maximize                   bool
	}
	Report struct {
		Estimate, Half, Covariance, Widths, Noise, Gain []float64
		Evaluations, StepBacks                          int
		Withheld                                        infer.Reason
		Value                                           *struct{ Mean, StdErr float64 }
		Method                                          string
		Common                                          bool
	}
	Told, Ask []struct {
		ID, Word uint64
		X, Value []float64
	}
}

func loadTuned(t testing.TB, pattern string) (fixtures []tunedFixture) {
	paths, err := filepath.Glob("../../../testdata/v1/tuned-" + pattern + ".json")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no fixture matches %s: %v", pattern, err)
	}
	for _, path := range paths {
		path = strings.TrimSuffix(path, ".json")
		f := tunedFixture{name: filepath.Base(path)}
		text, err1 := os.ReadFile(path + ".json")
		file, err2 := os.ReadFile(path + ".sacp")
		if err := errors.Join(err1, err2, json.Unmarshal(text, &f)); err != nil {
			t.Fatal(err)
		}
		f.state = file[16 : len(file)-4]
		fixtures = append(fixtures, f)
	}
	return fixtures
}

func (f tunedFixture) set() *convex.Set {
	dim, bound := f.Problem.Dim, f.Problem.Bound
	box := convex.Box(slices.Repeat([]float64{-10}, dim), slices.Repeat([]float64{bound}, dim))
	return map[string]*convex.Set{
		"box": box, "ball": convex.Ball(make([]float64, dim), bound), "simplex": convex.Simplex(dim, bound),
		"user": convex.Func(dim, func(x []float64) error { box.Project(x); return nil }),
	}[f.Problem.Projection]
}

func (f tunedFixture) read(t *testing.T) *Tuned {
	t.Helper()
	got, err := ReadTuned(f.state, f.Problem.Dim, f.set())
	if err != nil {
		t.Fatalf("%s: %v", f.name, err)
	}
	return got
}

// elements gives a matrix by its rows, or by its diagonal if it is large.
func elements(m mat.Matrix) (x []float64) {
	if m == nil {
		return nil
	}
	n, _ := m.Dims()
	for k := range n * n {
		if i, j := k/n, k%n; n <= 8 || i == j {
			x = append(x, m.At(i, j))
		}
	}
	return x
}

func TestTunedAgreesWithItsRelease(t *testing.T) {
	for _, f := range loadTuned(t, "*") {
		t.Run(f.name, func(t *testing.T) {
			agree := func(name string, got, want []float64) {
				t.Helper()
				if len(got) != len(want) || !(floats.Distance(got, want, 2) <= 1e-11*floats.Norm(want, 2)+1e-14) {
					t.Errorf("%s is %v, want %v", name, got, want)
				}
			}
			got, p, want := f.read(t), f.Problem, f.Report
			if got.Method != p.Method || got.Dimension != strconv.Itoa(p.Dim) || got.Maximize != strconv.FormatBool(p.Maximize) ||
				(got.Target == "zero") != (p.Target == 0) || (got.Projection == "none") != (p.Projection == "") || (len(got.Parts) == 0) != (p.Source == "") {
				t.Errorf("read %+v for the problem %+v", got, p)
			}
			if p.Source == "own" && new(rand.PCG).UnmarshalBinary(got.Parts[0]) != nil {
				t.Errorf("Config.State holds %q, want a generator", got.Parts[0])
			}
			found := got.Findings
			if !got.Asked || got.StepBacks != want.StepBacks || got.Errors.Withheld != want.Withheld ||
				found.Method != want.Method || found.Common != want.Common || found.HasValue != (want.Value != nil) {
				t.Fatalf("read %+v, want %+v", got, want)
			}
			agree("the estimate", got.Estimate, want.Estimate)
			agree("Widths", found.Widths, want.Widths)
			agree("Noise", found.Noise, want.Noise)
			agree("Gain", elements(found.Gain), want.Gain)
			if want.Withheld == infer.None {
				agree("the half-width", got.Errors.HalfWidths(0.95, false), want.Half)
				agree("the covariance", elements(got.Errors.Covariance()), want.Covariance)
			}
			if p.Maximize {
				found.Value = -found.Value
			}
			if v := want.Value; v != nil {
				agree("the value", []float64{found.Value, found.ValueStdErr}, []float64{v.Mean, v.StdErr})
			}

			if n := got.Evaluations + len(got.Round) - len(f.Ask); n != want.Evaluations {
				t.Fatalf("%d evaluations, want %d", n, want.Evaluations)
			}
			for _, q := range slices.Concat(f.Told, f.Ask) {
				point := got.Round[q.ID-got.Position]
				var src stream.Source
				src.Seek(got.Seed, stream.Evaluation, point.Stream)
				if src.Uint64() != q.Word || point.Told != (q.Value != nil) {
					t.Errorf("query %d is %+v, want %+v", q.ID, point, q)
				}
				agree("a point", point.X, q.X)
				agree("a value", point.Value, q.Value)
			}
		})
	}
}

func TestPooledCountsWhatIsAveraged(t *testing.T) {
	for _, f := range loadTuned(t, "*") {
		got := f.read(t)
		least, most := 0.0, float64(got.Evaluations)
		if strings.HasSuffix(f.name, "-long") {
			least = most / 3
		} else if strings.HasPrefix(f.Report.Method, "Newton search") || f.Report.Evaluations < 100 {
			most = 0
		}
		if n := got.Findings.Pooled; n < least || n > most {
			t.Errorf("%s: %v pooled, want %v to %v", f.name, n, least, most)
		}
	}
}

func TestTunedRefusesAnotherProcess(t *testing.T) {
	broken := errors.New("broken")
	for _, f := range loadTuned(t, "*") {
		dim := f.Problem.Dim
		for _, c := range []struct {
			state []byte
			dim   int
			set   *convex.Set
			want  string
		}{
			{f.state, dim + 1, nil, "dimension"},
			{f.state, dim, convex.Ball(slices.Repeat([]float64{-100}, dim), 1), "Projection"},
			{f.state, dim, convex.Func(dim, func([]float64) error { return broken }), "rojection"},
			{f.state[:len(f.state)-1], dim, f.set(), "ends early"},
			{append(slices.Clip(f.state), 0), dim, f.set(), "left over"},
			{slices.Concat(f.state[:8], []byte("x"), f.state[9:]), dim, f.set(), "method"},
		} {
			if _, err := ReadTuned(c.state, c.dim, c.set); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: the error is %v, want one about %q", f.name, err, c.want)
			}
			if err := c.set.Err(); err != nil {
				t.Errorf("%s: the set was left with the error %v", f.name, err)
			}
		}
	}
}

// checkSound fails unless the state is refused, or gives finite numbers of the right lengths.
func checkSound(t *testing.T, f tunedFixture, state []byte) {
	dim := f.Problem.Dim
	got, err := ReadTuned(state, dim, f.set())
	if err != nil {
		return
	}
	width := 1
	if got.Method == "FindRoot" {
		width = dim
	}
	sound := func(name string, x []float64, n int) {
		if len(x) != n || !allFinite(x...) {
			t.Fatalf("%s: %s is %v, want %d finite numbers", f.name, name, x, n)
		}
	}
	found := got.Findings
	sound("the estimate", got.Estimate, dim)
	sound("Widths", found.Widths, dim)
	sound("Noise", found.Noise, width)
	rest := append(elements(found.Gain), found.Pooled, found.Value, found.ValueStdErr)
	if got.Errors.Withheld == infer.None {
		sound("the half-width", got.Errors.HalfWidths(0.95, true), dim)
		rest = append(rest, elements(got.Errors.Covariance())...)
	}
	sound("the rest", rest, len(rest))
	for i, p := range got.Round {
		sound("a point", p.X, dim)
		if p.Stream-got.Position > uint64(i) || p.Told && len(p.Value) != width {
			t.Fatalf("%s: point %d is %+v", f.name, i, p)
		}
	}
}

func TestDamagedStateIsRefusedOrSound(t *testing.T) {
	words := []uint64{0, 1, 2, 3, 4, 5, 6, 255, 1 << 24, math.MaxInt32 - 1, math.MaxInt64 - 1, math.MaxUint64}
	for _, v := range []float64{-1, 1e-300, 1e200, math.MaxFloat64, math.Inf(1), math.NaN()} {
		words = append(words, math.Float64bits(v))
	}
	rng := seeds.Rand(1)
	for _, f := range loadTuned(t, "*") {
		for range 1_000_000 / len(f.state) {
			state := slices.Clone(f.state)
			for range 1 + rng.IntN(3) {
				// Words are aligned from the end, back to the last string.
				at := len(state) - wordSize*(1+rng.IntN(len(state)/wordSize))
				binary.LittleEndian.PutUint64(state[at:], words[rng.IntN(len(words))])
			}
			checkSound(t, f, state)
		}
	}
}

func FuzzReadTuned(f *testing.F) {
	fixtures := loadTuned(f, "*")
	for i, fixture := range fixtures {
		f.Add(uint(i), fixture.state)
	}
	f.Fuzz(func(t *testing.T, i uint, state []byte) { checkSound(t, fixtures[i%uint(len(fixtures))], state) })
}
