package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/seeds"
)

var spec = Spec{Unordered: []bool{false, false, true}}

func truth(x []float64) float64 { return 2 + math.Sin(3*x[0])*x[1] + x[2]/4 }

func point(rng *rand.Rand) []float64 {
	return []float64{rng.Float64(), rng.Float64(), float64(rng.IntN(3))}
}

func sample(n int, rng *rand.Rand) (rows []Row) {
	for i := range n {
		x := point(rng)
		rows = append(rows, Row{X: x, Time: float64(i), Y: truth(x) + 0.02*rng.NormFloat64(), Count: 1, ID: i})
	}
	return rows
}

// dense returns the covariance of the values, and the values less their prior mean.
func dense(m *Model) (*mat.Cholesky, *mat.VecDense) {
	n := len(m.rows)
	k, z := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, a := range m.rows {
		for j, b := range m.rows {
			k.SetSym(i, j, m.between(a.X, b.X)+m.drift*math.Exp(-math.Abs(a.Time-b.Time)/m.memory))
		}
		k.SetSym(i, i, k.At(i, i)+m.noise/a.Count+m.extra[i])
		z.SetVec(i, m.warp.apply(a.Y)-m.prior(a.X))
	}
	var factor mat.Cholesky
	factor.Factorize(k)
	return &factor, z
}

func solve(t *testing.T, factor *mat.Cholesky, v mat.Vector) *mat.VecDense {
	var solved mat.VecDense
	if err := factor.SolveVecTo(&solved, v); err != nil {
		t.Fatal(err)
	}
	return &solved
}

func TestPosteriorMatchesTheFormula(t *testing.T) {
	rng := seeds.Rand(1)
	rows := sample(30, rng)
	rows[3].Count = 4
	m := Fit(spec, rows[:20])
	m.Add(rows[20:]...)
	factor, z := dense(m)
	weights, a, b := solve(t, factor, z), point(rng), point(rng)
	apart := mat.NewVecDense(30, floats.SubTo(make([]float64, 30), m.covariances(a), m.covariances(b)))
	variance := 2*m.amplitude - 2*m.between(a, b) - mat.Dot(apart, solve(t, factor, apart))
	want := []float64{m.prior(b) + floats.Dot(m.covariances(b), weights.RawVector().Data), math.Sqrt(variance * mat.Dot(z, weights) / 30), m.At(rows[7].X).Mean}
	moved := m.At(a).Moved(b)
	if got := []float64{moved.Mean, moved.Apart(m.At(a)), m.Fitted()[7]}; !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("got %v, want %v", got, want)
	}
	expecting := m.Expecting([]Row{{X: b, Time: 30, Count: 1}}).At(b)
	if math.Abs(expecting.Mean-moved.Mean) > 1e-9 || expecting.StdDev() >= m.At(b).StdDev() || len(m.Rows()) != 30 {
		t.Errorf("a row that is expected turns %v ± %v into %v ± %v", moved.Mean, moved.StdDev(), expecting.Mean, expecting.StdDev())
	}
}

func TestGradientMatchesDifferences(t *testing.T) {
	rng := seeds.Rand(1)
	l := newLearner(spec, sample(25, rng))
	l.rows[2].Count, l.extra[5] = 3, 0.1
	for k, p := range l.priors {
		l.h[k] += p.sd * (rng.Float64() - 0.5)
	}
	at := l.model()
	logPosterior := func(k int, step float64) (sum float64) {
		l.h[k] += step
		defer func() { l.h[k] -= step }()
		m := l.model()
		m.centre, m.bowlUnit = at.centre, at.bowlUnit // the gradient takes these as given
		factor, z := dense(m)
		for _, r := range m.rows {
			sum -= math.Log(m.warp.slope(m.warp.apply(r.Y)))
		}
		prior := (l.h[k] - l.priors[k].mean) / l.priors[k].sd
		return sum - 25.0/2*math.Log(mat.Dot(z, solve(t, factor, z))) - factor.LogDet()/2 - prior*prior/2
	}
	for k, got := range l.gradient(at, at.factor.inverse()) {
		const step = 1e-4
		if want := (logPosterior(k, step) - logPosterior(k, -step)) / (2 * step); math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
			t.Errorf("hyperparameter %d has the slope %v, want %v", k, got, want)
		}
	}
}

// Each kind of trouble is many times the noise, and should add little to the error.
func TestTroubleIsNotTakenForTheFunction(t *testing.T) {
	for name, spoil := range map[string]func(r Row) float64{
		"outliers": func(r Row) float64 { return r.Y * float64(1+r.ID%10/9) },
		"drift":    func(r Row) float64 { return r.Y + 0.4*math.Floor(r.Time/50) },
	} {
		var errors []float64
		for seed := range uint64(12) {
			rng := seeds.Rand(seed)
			rows := sample(100, rng)
			for i, r := range rows {
				rows[i].Y = spoil(r)
			}
			m := Fit(spec, rows[:80])
			m.Add(rows[80:]...)
			means := m.Means()
			for range 5 {
				a, b := m.At(point(rng)), m.At(point(rng))
				errors = append(errors, math.Abs(means.Rise(b, a.Mean-b.Mean)-truth(a.X)+truth(b.X)))
			}
		}
		seeds.MeanWithin(t, name, errors, 0, 0.03)
	}
}

func TestEqualValuesGiveNoDoubt(t *testing.T) {
	rows := sample(20, seeds.Rand(1))
	for i := range rows {
		rows[i].Y = 7
	}
	m := Fit(spec, rows[:15])
	m.Add(rows[15:]...)
	p, q := m.At(rows[0].X), m.At(rows[1].X)
	mean, stdErr := m.Means().At(p)
	gain, gainErr, _ := m.Means().Gain(p, q)
	if got := []float64{mean, stdErr, gain, gainErr}; !slices.Equal(got, []float64{7, 0, 0, 0}) {
		t.Errorf("got %v", got)
	}
}
