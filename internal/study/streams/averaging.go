// Package streams holds the problems on which averaged intervals, quantiles
// and tracking are judged. The streamstudy command and the tests share it.
package streams

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// Equation is a problem for an averaged Robbins–Monro that starts at zero.
type Equation struct {
	Name string
	// Gain suits steps of Gain·t^-0.6.
	Gain float64
	// Oracle starts an oracle, which may have a state.
	Oracle func() sa.Oracle
	// Root is the solution, and SD its optimal standard deviation per evaluation.
	Root, SD []float64
}

// Equations returns the problems that the study averages on.
func Equations() []Equation {
	return []Equation{TD(5, 0.9), TD(10, 0.8), ValueAtRisk(0.975), Logistic(5, 0.5), Linear(1, 1, 0), Linear(1, 1, 0.9), Linear(10, 20, 0)}
}

// Average scores an averaged Robbins–Monro on e, with a multiple of its Gain, for
// n steps and for each of the seeds from first on.
func (e Equation) Average(multiple float64, a sa.Averaging, n, runs int, first uint64) study.Score {
	steps := sa.Power{Gain: multiple * e.Gain, Decay: 0.6}
	results, err := study.Seeds(runs, func(seed uint64) (*sa.Result, error) {
		rm, err := sa.NewRobbinsMonro(e.Oracle(), mat.NewVecDense(len(e.SD), nil), sa.Config{Schedule: steps, Src: rand.NewPCG(first+seed, 1)})
		if err != nil {
			return nil, err
		}
		p, err := sa.NewPolyakRuppert(rm, a)
		if err != nil {
			return nil, err
		}
		return sa.Run(context.Background(), p, sa.Settings{MaxSteps: n})
	})
	return study.Grade(study.Must(results, err), e.Root, e.SD)
}

// optimalSD returns the roots of the diagonal of G⁻¹SG⁻ᵀ.
func optimalSD(g, s mat.Matrix) []float64 {
	var half, cov mat.Dense
	study.Must(0, half.Solve(g, s))
	study.Must(0, cov.Solve(g, half.T()))
	sd := make([]float64, cov.RawMatrix().Rows)
	for i := range sd {
		sd[i] = math.Sqrt(cov.At(i, i))
	}
	return sd
}

// TD is tabular TD(0) along one random walk on a ring. The reward for leaving
// state s is s/states plus a standard normal.
func TD(states int, discount float64) Equation {
	n := float64(states)
	g, rewards := mat.NewDense(states, states, nil), mat.NewVecDense(states, nil)
	for s := range states {
		g.Set(s, s, 1/n)
		g.Set(s, (s+1)%states, -discount/2/n)
		g.Set(s, (s+states-1)%states, -discount/2/n)
		rewards.SetVec(s, float64(s)/n/n)
	}
	var values mat.VecDense
	study.Must(0, values.SolveVec(g, rewards))
	noise := mat.NewDiagDense(states, nil)
	for s := range states {
		gap := discount * (values.AtVec((s+1)%states) - values.AtVec((s+states-1)%states)) / 2
		noise.SetDiag(s, (1+gap*gap)/n)
	}
	return Equation{fmt.Sprintf("TD(0), %d states, discount %v", states, discount), 4, func() sa.Oracle {
		s := 0
		return func(y, x *mat.VecDense, rng *rand.Rand) error {
			next := (s + states - 1 + 2*rng.IntN(2)) % states
			y.Zero()
			y.SetVec(s, x.AtVec(s)-float64(s)/n-rng.NormFloat64()-discount*x.AtVec(next))
			s = next
			return nil
		}
	}, values.RawVector().Data, optimalSD(g, noise)}
}

// ValueAtRisk is a standard normal loss's quantile and expected shortfall.
func ValueAtRisk(level float64) Equation {
	tail, q := 1-level, distuv.UnitNormal.Quantile(level)
	density := distuv.UnitNormal.Prob(q)
	excess, square := density-q*tail, (1+q*q)*tail-q*density // moments of (Z − q)₊
	return Equation{"value at risk and shortfall", 0.15, func() sa.Oracle {
		return func(y, x *mat.VecDense, rng *rand.Rand) error {
			over := max(rng.NormFloat64()-x.AtVec(0), 0)
			y.SetVec(0, 1-math.Ceil(min(over, 1))/tail)
			y.SetVec(1, x.AtVec(1)-x.AtVec(0)-over/tail)
			return nil
		}
	}, []float64{q, density / tail}, []float64{math.Sqrt(level*tail) / density, math.Sqrt(square-excess*excess) / tail}}
}

// Logistic is a logistic regression on an intercept and normal columns, each
// pair of which has the given correlation.
func Logistic(dim int, correlation float64) Equation {
	beta := make([]float64, dim)
	floats.Span(beta, -1, 1.5)
	shared, own := math.Sqrt(correlation), math.Sqrt(1-correlation)
	draw := func(row []float64, rng *rand.Rand) {
		common := shared * rng.NormFloat64()
		row[0] = 1
		for i := 1; i < dim; i++ {
			row[i] = common + own*rng.NormFloat64()
		}
	}
	chance := func(row, x []float64) float64 { return 1 / (1 + math.Exp(-floats.Dot(row, x))) }

	const rows = 100_000 // which give the information to within 1%
	information, row, rng := mat.NewSymDense(dim, nil), make([]float64, dim), rand.New(rand.NewPCG(1, 1))
	for range rows {
		draw(row, rng)
		p := chance(row, beta)
		information.SymRankOne(information, p*(1-p)/rows, problem.Vec(row...))
	}
	return Equation{fmt.Sprintf("logistic regression, d = %d", dim), 2, func() sa.Oracle {
		return func(y, x *mat.VecDense, rng *rand.Rand) error {
			row := y.RawVector().Data
			draw(row, rng)
			residual := chance(row, x.RawVector().Data)
			if rng.Float64() < chance(row, beta) {
				residual--
			}
			floats.Scale(residual, row)
			return nil
		}
	}, beta, optimalSD(information, information)}
}

// Linear has slopes from 1 down to 1/condition, its root at 1, and AR(1) noise
// of unit variance with the coefficient rho.
func Linear(dim int, condition, rho float64) Equation {
	slopes, sd := make([]float64, dim), make([]float64, dim)
	for i := range dim {
		slopes[i] = math.Pow(condition, -float64(i)/float64(max(dim-1, 1)))
		sd[i] = math.Sqrt((1+rho)/(1-rho)) / slopes[i]
	}
	return Equation{fmt.Sprintf("linear, d = %d, AR(%v) noise", dim, rho), math.Sqrt(condition) / 2, func() sa.Oracle {
		noise, fresh := make([]float64, dim), math.Sqrt(1-rho*rho)
		return func(y, x *mat.VecDense, rng *rand.Rand) error {
			for i, slope := range slopes {
				noise[i] = rho*noise[i] + fresh*rng.NormFloat64()
				y.SetVec(i, slope*(x.AtVec(i)-1)+noise[i])
			}
			return nil
		}
	}, problem.Fill(dim, 1), sd}
}

// Drifts returns problems on which the average of a run with modest gains has
// no settled value. They have no Root.
func Drifts() []Equation {
	additive := func(name string, dim int, f func(y, x []float64, t float64)) Equation {
		return Equation{Name: name, Gain: 1, SD: make([]float64, dim), Oracle: func() sa.Oracle {
			var t float64
			return problem.Additive(1, func(y, x []float64) {
				t++
				f(y, x, t)
			})
		}}
	}
	return []Equation{
		additive("no root", 1, func(y, _ []float64, _ float64) { y[0] = 0.03 }),
		additive("noise alone", 1, func(y, _ []float64, _ float64) { y[0] = 0 }),
		additive("one of three is noise alone", 3, func(y, x []float64, _ float64) { y[0], y[1], y[2] = x[0], x[1], 0 }),
		additive("a root at infinity", 1, func(y, x []float64, _ float64) { y[0] = -math.Exp(-x[0]) }),
		additive("a root that moves", 1, func(y, x []float64, t float64) { y[0] = x[0] - t*1e-5 }),
		additive("a slow direction, far off", 2, func(y, x []float64, _ float64) {
			slow := 1e-3 * (x[0] + x[1] - 100)
			y[0], y[1] = slow+x[0]-x[1], slow-x[0]+x[1]
		}),
	}
}
