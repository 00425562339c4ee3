package sa_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

var (
	ctx     = context.Background()
	vec     = problem.Vec
	errBoom = errors.New("boom")
	slow    = sa.Power{Gain: 0.3, Decay: 0.6}
	central = sa.Differences{Width: sa.Power{Gain: 0.5, Decay: 0.2}}
	spsa    = sa.Differences{Width: central.Width, Scheme: sa.SPSA}
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func second[T any](_ T, err error) error { return err }

func seed(n uint64) rand.Source { return rand.NewPCG(n, 7) }

func fill(n int, v float64) *mat.VecDense { return vec(problem.Fill(n, v)...) }

func data(v mat.Vector) []float64 { return mat.Col(nil, 0, v) }

// line is the oracle slope·(x − root) + sd·N(0, I).
func line(slope, root, sd float64) sa.Oracle {
	return problem.Additive(sd, func(y, x []float64) {
		for i, v := range x {
			y[i] = slope * (v - root)
		}
	})
}

// bowl is the objective ‖x − at‖² + sd·N(0, 1).
func bowl(at, sd float64) sa.Objective {
	return problem.Noisy("", problem.Separable(at, func(v float64) float64 { return v * v }), sd, nil, nil).Objective
}

func exact(f func(x []float64) float64) sa.Objective {
	return func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return f(x.RawVector().Data), nil }
}

func rm(r sa.Oracle, x0 mat.Vector, cfg sa.Config) *sa.RobbinsMonro {
	return must(sa.NewRobbinsMonro(r, x0, cfg))
}

func kw(f sa.Objective, x0 mat.Vector, d sa.Differences, cfg sa.Config) *sa.KieferWolfowitz {
	return must(sa.NewKieferWolfowitz(f, x0, d, cfg))
}

func averaged(p sa.Process) *sa.PolyakRuppert { return must(sa.NewPolyakRuppert(p, sa.Averaging{})) }

func steps(p sa.Process, n int) *sa.Result { return must(sa.Run(ctx, p, sa.Settings{MaxSteps: n})) }

func near(t *testing.T, got mat.Vector, tol float64, want ...float64) {
	t.Helper()
	if g := data(got); len(g) != len(want) || !(floats.Distance(g, want, math.Inf(1)) <= tol) || floats.HasNaN(g) {
		t.Errorf("got %v, want %v within %.2g", g, want, tol)
	}
}

// same checks that two results agree bit for bit.
func same(t *testing.T, got, want *sa.Result) {
	t.Helper()
	if !mat.Equal(got.X, want.X) || got.Steps != want.Steps || got.Evaluations != want.Evaluations || got.Withheld != want.Withheld ||
		got.Lower != nil && !mat.Equal(got.Lower, want.Lower) {
		t.Errorf("got %v after %d steps and %d evaluations, want %v after %d and %d",
			data(got.X), got.Steps, got.Evaluations, data(want.X), want.Steps, want.Evaluations)
	}
}

func wantErr(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want %q that mentions %q", err, kind, text)
	}
}

// covers checks a coverage of at least level, to three standard errors of n runs.
func covers(t *testing.T, got, level float64, n int) {
	t.Helper()
	if least := level - 3*math.Sqrt(level*(1-level)/float64(n)); !(got >= least) {
		t.Errorf("the intervals cover %.3f, want at least %.3f", got, least)
	}
}
