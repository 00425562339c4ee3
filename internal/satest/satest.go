// Package satest holds what the tests that use sa from outside have in common.
// They import it with a dot, so that a case fits on a line.
package satest

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

// ErrBoom is the error of a callback that fails.
var ErrBoom = errors.New("boom")

// Vec returns the vector of x.
func Vec(x ...float64) *mat.VecDense { return problem.Vec(x...) }

// Must returns v, and panics on an error.
func Must[T any](v T, err error) T {
	Check(err)
	return v
}

// Check panics on an error.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Second returns the error of a call.
func Second[T any](_ T, err error) error { return err }

// Seed returns the source of a seed, which SA_SEED_SHIFT moves.
func Seed(n uint64) rand.Source { return seeds.Source(n) }

// Fill returns a vector of n copies of v.
func Fill(n int, v float64) *mat.VecDense { return Vec(problem.Fill(n, v)...) }

// Data returns a copy of the elements of v.
func Data(v mat.Vector) []float64 { return mat.Col(nil, 0, v) }

// Line is the oracle slope·(x − root) + sd·N(0, I).
func Line(slope, root, sd float64) sa.Oracle {
	return problem.Additive(sd, func(y, x []float64) {
		for i, v := range x {
			y[i] = slope * (v - root)
		}
	})
}

// Bowl is the objective ‖x − at‖² + sd·N(0, 1).
func Bowl(at, sd float64) sa.Objective {
	return problem.Noisy("", problem.Separable(at, func(v float64) float64 { return v * v }), sd, nil, nil).Objective
}

// Exact is the objective f, without noise.
func Exact(f func(x []float64) float64) sa.Objective {
	return func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return f(x.RawVector().Data), nil }
}

// RM returns a Robbins–Monro process.
func RM(r sa.Oracle, x0 mat.Vector, cfg sa.Config) *sa.RobbinsMonro {
	return Must(sa.NewRobbinsMonro(r, x0, cfg))
}

// KW returns a Kiefer–Wolfowitz process.
func KW(f sa.Objective, x0 mat.Vector, d sa.Differences, cfg sa.Config) *sa.KieferWolfowitz {
	return Must(sa.NewKieferWolfowitz(f, x0, d, cfg))
}

// Averaged returns the plain average of p.
func Averaged(p sa.Process) *sa.PolyakRuppert { return Must(sa.NewPolyakRuppert(p, sa.Averaging{})) }

// Steps runs p for n steps.
func Steps(p sa.Process, n int) *sa.Result {
	return Must(sa.Run(context.Background(), p, sa.Settings{MaxSteps: n}))
}

// Near checks each element of got to within tol.
func Near(t *testing.T, got mat.Vector, tol float64, want ...float64) {
	t.Helper()
	if g := Data(got); len(g) != len(want) || !(floats.Distance(g, want, math.Inf(1)) <= tol) || floats.HasNaN(g) {
		t.Errorf("got %v, want %v within %.2g", g, want, tol)
	}
}

// Same checks that two results agree bit for bit.
func Same(t *testing.T, got, want *sa.Result) {
	t.Helper()
	if !mat.Equal(got.X, want.X) || got.Steps != want.Steps || got.Evaluations != want.Evaluations || got.Withheld != want.Withheld ||
		got.Lower != nil && !mat.Equal(got.Lower, want.Lower) {
		t.Errorf("got %v after %d steps and %d evaluations, want %v after %d and %d",
			Data(got.X), got.Steps, got.Evaluations, Data(want.X), want.Steps, want.Evaluations)
	}
}

// WantErr checks the kind of an error, and that it mentions text.
func WantErr(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %q that mentions %q", err, kind, text)
	}
}

// Covers checks a coverage of at least level, to three standard errors of n runs.
func Covers(t *testing.T, got, level float64, n int) {
	t.Helper()
	if least := level - 3*math.Sqrt(level*(1-level)/float64(n)); !(got >= least) {
		t.Errorf("the intervals cover %.3f, want at least %.3f", got, least)
	}
}

// Inside fails the test if f is called outside the set.
func Inside(t *testing.T, set sa.Projection, f sa.Objective) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		p := mat.VecDenseCopyOf(x)
		Check(set.Project(p))
		if !mat.Equal(p, x) {
			t.Errorf("%v is outside the set", Data(x))
			return 0, ErrBoom
		}
		return f(x, rng)
	}
}

// Main runs the tests of a package that makes many short runs. Their heap is tiny,
// so at its default pace the garbage collector would take half of the time.
func Main(m *testing.M) {
	flag.Parse()
	if flag.Lookup("test.bench").Value.String() == "" { // benchmarks see what users do
		debug.SetGCPercent(800)
	}
	m.Run()
}
