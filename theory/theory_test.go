package theory_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/theory"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func second[T any](_ T, err error) error { return err }

func diag(d ...float64) *mat.DiagDense { return mat.NewDiagDense(len(d), d) }

func random(n int) *mat.Dense {
	rng, m := seeds.Rand(1), linalg.New(n)
	m.Apply(func(i, j int, _ float64) float64 { return rng.NormFloat64() / math.Sqrt(float64(n)) }, m)
	for i := range n {
		m.Set(i, i, m.At(i, i)+2)
	}
	return m
}

func TestLyapunov(t *testing.T) {
	units := diag(1e-6, 1, 1e6)
	for name, m := range map[string]mat.Matrix{
		"scalar": diag(3), "defective": mat.NewDense(3, 3, []float64{1, 1, 0, 0, 1, 1, 0, 0, 1}), "rotating": mat.NewDense(2, 2, []float64{0.1, 5, -5, 0.1}),
		"unstable": diag(-1, 2), "mixed units": linalg.Mul(units, random(3), diag(1e6, 1, 1e-6)), "odd": random(7), "large": random(100),
	} {
		n, _ := m.Dims()
		want := linalg.Mul(random(n), random(n).T())
		if name == "mixed units" {
			want = linalg.Sandwich(units, want)
		}
		q := linalg.Mul(m, want)
		q.Add(q, mat.DenseCopyOf(q.T()))
		got := must(theory.Lyapunov(m, linalg.Sym(q)))
		for i := range n {
			for j := range n {
				if !(math.Abs(got.At(i, j)-want.At(i, j)) < 1e-11*math.Sqrt(want.At(i, i)*want.At(j, j))) {
					t.Fatalf("%s: element (%d, %d) is %v, want %v", name, i, j, got.At(i, j), want.At(i, j))
				}
			}
		}
	}
}

// Rounding keeps the computed eigenvalues from adding up to exactly zero.
func TestSingularLyapunov(t *testing.T) {
	wantSingular := func(name string, m mat.Matrix) {
		n, _ := m.Dims()
		if v, err := theory.Lyapunov(m, diag(problem.Fill(n, 1)...)); !errors.Is(err, theory.ErrCondition) {
			t.Errorf("%s: got a solution: %t, and the error %v", name, v != nil, err)
		}
	}
	wantSingular("no trace", mat.NewDense(2, 2, []float64{0.3, 0.7, 0.2, -0.3}))
	wantSingular("symmetric, with many solutions", mat.NewDense(2, 2, []float64{0.3, 0.7, 0.7, -0.3}))
	wantSingular("zero", linalg.New(2))
	const runs = 60
	for name, corner := range map[string][]float64{
		"opposite":  {1, 0, 0, 0, -1, 0, 0, 0, 2},
		"zero":      {0, 0, 0, 0, 1, 0, 0, 0, 2},
		"imaginary": {0, 1, 0, -1, 0, 0, 0, 0, 2},
		"defective": {1, 1, 0, 0, 1, 0, 0, 0, -1},
	} {
		for shift, singular := range map[float64]bool{0: true, 1e-3: false} {
			right := seeds.Count(runs, func(seed uint64) bool {
				n, rng := 3+int(seed%10), seeds.Rand(seed)
				m, basis := linalg.Diag(problem.Fill(n, 3)), linalg.New(n)
				m.Slice(0, 3, 0, 3).(*mat.Dense).Add(mat.NewDense(3, 3, corner), diag(shift, shift, shift))
				basis.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, basis)
				var qr mat.QR
				qr.Factorize(basis)
				qr.QTo(basis)
				_, err := theory.Lyapunov(linalg.Mul(basis, m, basis.T()), diag(problem.Fill(n, 1)...))
				return errors.Is(err, theory.ErrCondition) == singular
			})
			seeds.AtLeast(t, fmt.Sprintf("the right verdict on %s eigenvalues, shifted by %v", name, shift), right, runs, 0.999)
		}
	}
	// Eigenvalues that are small, or nearly opposite, are no reason to refuse.
	for _, m := range []*mat.DiagDense{diag(1e-9, 1e9), diag(1, 1e-10-1), diag(1e-200, 1e-200)} {
		if v, err := theory.Lyapunov(m, diag(2, 2)); err != nil || math.Abs(v.At(0, 0)*m.At(0, 0)-1) > 1e-12 {
			t.Errorf("%v: %v, %v", m, v, err)
		}
	}
}

func TestByHand(t *testing.T) {
	g, s := diag(2), diag(1)
	for _, c := range [][2]float64{
		{must(theory.Power(g, s, sa.Power{Gain: 1, Decay: 1})).At(0, 0), 1.0 / 3},
		{must(theory.Power(g, s, sa.Power{Gain: 3, Decay: 0.7})).At(0, 0), 3.0 / 4},
		{must(theory.Kesten(g, s, 1, 0.5)).At(0, 0), 4.0 / 7},
		{must(theory.Newton(g, s, must(theory.OptimalGain(g)))).At(0, 0), 1.0 / 4},
		{must(theory.Averaged(g, s)).At(0, 0), 1.0 / 4},
		{must(theory.Transformed(g, s, diag(math.Sqrt(2/math.Pi)))).At(0, 0), math.Pi / 8},
		{must(theory.MaxStep(diag(1, 8))), 0.25},
		{must(theory.MaxStep(mat.NewDense(2, 2, []float64{1, 2, -2, 1}))), 0.4},
		{must(theory.Clock(sa.Power{Gain: 1, Decay: 1}, 3))[3], 11.0 / 6},
		{must(theory.Clock(sa.ScheduleFunc(func(t int) float64 { return float64(3 - t) }), 3))[3], 3},
	} {
		if !(math.Abs(c[0]-c[1]) < 1e-14) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}

func TestErrorsNameTheCondition(t *testing.T) {
	s, blowUp := diag(1, 1), func(y, x *mat.VecDense) { y.SetVec(0, -mat.Dot(x, x)) }
	for kind, cases := range map[error]map[string]error{
		theory.ErrCondition: {
			"γG must have a real part above 0.5":  second(theory.Power(diag(2, 0.5), s, sa.Power{Gain: 1, Decay: 1})),
			"AG must have a real part above 0.5":  second(theory.Newton(diag(1, 1), s, diag(1, 0.4))),
			"γζG must have a real part above 0.5": second(theory.Kesten(diag(1, 0.2), s, 1, 0.5)),
			"G must have a real part above 0,":    second(theory.Averaged(diag(1, -1), s)),
			"real part above 0,":                  theory.Stable(mat.NewDense(2, 2, []float64{0, 1, -1, 0})),
			"decay":                               second(theory.Power(s, s, sa.Power{Gain: 1, Decay: 0.5})),
			"singular":                            second(theory.OptimalGain(diag(2, 0))),
			"is singular":                         second(theory.OptimalGain(mat.NewDense(3, 3, []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}))),
			"add up to zero":                      second(theory.Lyapunov(diag(1, -1), s)),
			"smooth":                              second(theory.ODE(func(y, x *mat.VecDense) { y.SetVec(0, math.Copysign(1, x.AtVec(0))) }, problem.Vec(1), []float64{0, 5})),
			"rounding hides":                      theory.Stable(mat.NewDiagDense(2, []float64{1e-9, 1e9})),
			"blows up":                            second(theory.ODE(blowUp, problem.Vec(1), []float64{0, 2})),
		},
		sa.ErrInvalid: {
			"nil":          theory.Stable((*mat.Dense)(nil)),
			"want 1×1":     second(theory.Averaged(diag(1), s)),
			"not finite":   second(theory.MaxStep(diag(math.NaN()))),
			"semidefinite": second(theory.Averaged(s, diag(1, -1))),
			"ScheduleFunc": second(theory.Check(sa.ScheduleFunc(func(int) float64 { return 1 }))),
			"Kesten":       second(theory.Clock(&sa.Kesten{Base: sa.Constant(1)}, 1)),
			"Calibrated":   second(theory.Clock(sa.Calibrated{Base: sa.Constant(1), FirstStep: 1}, 1)),
			"decrease":     second(theory.ODE(blowUp, problem.Vec(1), []float64{1, 0})),
		},
	} {
		for text, err := range cases {
			if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
				t.Errorf("got %v, want %q that mentions %q", err, kind, text)
			}
		}
	}
}

func TestCheck(t *testing.T) {
	for s, want := range map[sa.Schedule]theory.Conditions{
		sa.Constant(1):                               {SumDiverges: true, LinearAveraging: true},
		sa.Power{Gain: 1, Decay: 0.5}:                {SumDiverges: true, LinearAveraging: true},
		&sa.Sigma{Alpha: 1, Gamma: 0.7}:              {SumDiverges: true, SquaresConverge: true, Averaging: true, LinearAveraging: true},
		sa.Kesten{Base: sa.Power{Gain: 1, Decay: 1}}: {SumDiverges: true, SquaresConverge: true},
		sa.Power{Gain: 1, Decay: 1.1}:                {SquaresConverge: true},
	} {
		if got := must(theory.Check(s)); got != want {
			t.Errorf("%+v: got %+v", s, got)
		}
	}
}

func TestODE(t *testing.T) {
	times := []float64{0, 0.1, 0.1, 3, 30}
	path := must(theory.ODE(func(y, x *mat.VecDense) { y.SetVec(0, math.Tanh(x.AtVec(0))) }, problem.Vec(2), times))
	for k, tau := range times {
		if want := math.Asinh(math.Sinh(2) * math.Exp(-tau)); !(math.Abs(path.At(k, 0)-want) < 1e-8) {
			t.Errorf("at %v: got %v, want %v", tau, path.At(k, 0), want)
		}
	}
}

func TestTwoTimeScales(t *testing.T) {
	decay := func(p float64) sa.Schedule { return sa.Power{Gain: 1, Decay: p} }
	for _, c := range []struct {
		slow, fast sa.Schedule
		want       error
		text       string
	}{
		{decay(1), decay(0.6), nil, ""},
		{sa.Kesten{Base: decay(0.9)}, &sa.Sigma{Alpha: 1e-3, Beta: 9, Gamma: 0.7}, nil, ""},
		{decay(0.6), decay(1), theory.ErrCondition, "vanish"},
		{sa.Power{Gain: 1e-6, Decay: 0.7}, decay(0.7), theory.ErrCondition, "vanish"},
		{decay(1.1), decay(0.7), theory.ErrCondition, "infinite sum"},
		{decay(1), decay(0.5), theory.ErrCondition, "squares"},
		{decay(1), sa.Constant(1), theory.ErrCondition, "squares"},
		{nil, decay(1), sa.ErrInvalid, "nil"},
		{decay(1), sa.ScheduleFunc(func(int) float64 { return 1 }), sa.ErrInvalid, "cannot be known"},
	} {
		if err := theory.TwoTimeScales(c.slow, c.fast); !errors.Is(err, c.want) || err != nil && !strings.Contains(err.Error(), c.text) {
			t.Errorf("%v and %v: got %v, want %v that mentions %q", c.slow, c.fast, err, c.want, c.text)
		}
	}
}
