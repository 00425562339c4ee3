package theory_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/theory"
)

const rho = 0.6

var (
	jacobian = mat.NewDense(2, 2, []float64{2, 1.5, -0.5, 1})
	noise    = mat.NewSymDense(2, []float64{1, 2 * rho, 2 * rho, 4})
)

// newProcess starts at the root of a linear problem with correlated noise.
func newProcess(cfg sa.Config, seed uint64) *sa.RobbinsMonro {
	cfg.Src = rand.NewPCG(seed, 1)
	return must(sa.NewRobbinsMonro(func(y, x *mat.VecDense, rng *rand.Rand) error {
		u, v, a, b := x.AtVec(0), x.AtVec(1), rng.NormFloat64(), rng.NormFloat64()
		y.SetVec(0, 2*u+1.5*v+a)
		y.SetVec(1, -0.5*u+v+2*(rho*a+math.Sqrt(1-rho*rho)*b))
		return nil
	}, problem.Vec(0, 0), cfg))
}

func run(p sa.Process, steps int) (*sa.Result, error) {
	return sa.Run(context.Background(), p, sa.Settings{MaxSteps: steps})
}

func TestLimitCovariances(t *testing.T) {
	const runs, steps = 1000, 5000
	const transient = 0.04 // the relative distance from the limit that is left after so many steps
	harmonic, power, slow := sa.Power{Gain: 0.8, Decay: 1}, sa.Power{Gain: 1, Decay: 0.65}, sa.Power{Gain: 1, Decay: 0.55}
	gain := mat.NewDense(2, 2, []float64{0.7, -0.9, 0.4, 1})
	signs := 2 / math.Pi * math.Asin(rho)
	for name, c := range map[string]struct {
		cfg     sa.Config
		average bool
		decay   float64
		want    *mat.SymDense
	}{
		"harmonic":        {sa.Config{Schedule: harmonic}, false, 1, must(theory.Power(jacobian, noise, harmonic))},
		"power":           {sa.Config{Schedule: power}, false, power.Decay, must(theory.Power(jacobian, noise, power))},
		"Newton":          {sa.Config{Schedule: sa.Sigma{Alpha: 1, Beta: 3, Gamma: 1}, Gain: gain}, false, 1, must(theory.Newton(jacobian, noise, gain))},
		"Kesten":          {sa.Config{Schedule: sa.Kesten{Base: harmonic}}, false, 1, must(theory.Kesten(jacobian, noise, harmonic.Gain, 0.5))},
		"averaged":        {sa.Config{Schedule: slow}, true, 1, must(theory.Averaged(jacobian, noise))},
		"averaged Kesten": {sa.Config{Schedule: sa.Kesten{Base: sa.Power{Gain: 0.6, Decay: 0.55}}}, true, 1, must(theory.Averaged(jacobian, noise))},
		"averaged sign": {sa.Config{Schedule: slow, Transform: sa.Sign{}}, true, 1,
			must(theory.Transformed(jacobian, mat.NewSymDense(2, []float64{1, signs, signs, 1}), diag(math.Sqrt(2/math.Pi), math.Sqrt(0.5/math.Pi))))},
	} {
		results := must(study.Seeds(runs, func(seed uint64) (*sa.Result, error) {
			if c.average {
				return run(must(sa.NewPolyakRuppert(newProcess(c.cfg, seed), sa.Averaging{})), steps)
			}
			return run(newProcess(c.cfg, seed), steps)
		}))
		for _, at := range [][2]int{{0, 0}, {0, 1}, {1, 1}} {
			products := make([]float64, runs)
			for k, res := range results {
				products[k] = math.Pow(steps, c.decay) * res.X.AtVec(at[0]) * res.X.AtVec(at[1])
			}
			want := c.want.At(at[0], at[1])
			seeds.MeanWithin(t, fmt.Sprintf("%s, element %v", name, at), products, want-transient*math.Abs(want), want+transient*math.Abs(want))
		}
	}
}

func TestKestenCountsSignChangesAtTheNoisesRate(t *testing.T) {
	const steps, p = 200_000, 0.2
	// Noise that is positive with probability p changes sign at the rate 2p(1−p).
	skewed := must(sa.NewRobbinsMonro(problem.Dose("", 0, 1, p, 0).Oracle, problem.Vec(0), sa.Config{Schedule: sa.Kesten{Base: sa.Power{Gain: 5, Decay: 1}}, Src: seeds.Source(1)}))
	for process, want := range map[*sa.RobbinsMonro]float64{skewed: 2 * p * (1 - p), newProcess(sa.Config{Schedule: sa.Kesten{Base: sa.Power{Gain: 1, Decay: 1}}}, seeds.Shifted(1)): 0.5} {
		must(run(process, steps))
		// Successive changes are correlated, which at most triples the variance.
		if got := float64(process.SignChanges()) / steps; math.Abs(got-want) > 4*math.Sqrt(3*want*(1-want)/steps) {
			t.Errorf("s_t/t is %v, want %v", got, want)
		}
	}
}

// Over a fixed window of τ, the distance from the ODE is of the order √γ.
func TestPathApproachesTheODE(t *testing.T) {
	r := func(y, x *mat.VecDense) { y.MulVec(jacobian, problem.Vec(math.Tanh(x.AtVec(0)), x.AtVec(1))) }
	oracle, x0 := must(sa.NoisyOracle(r, must(sa.NewGaussian(noise)))), problem.Vec(3, 3)
	for _, start := range []float64{1e2, 1e3, 1e4} { // as if that many steps had gone before
		schedule := sa.ScheduleFunc(func(t int) float64 { return 1 / (start + float64(t)) })
		steps := int(6 * start)
		ode := must(theory.ODE(r, x0, must(theory.Clock(schedule, steps))))
		worst := make([]float64, 8)
		for seed := range worst {
			p := must(sa.NewRobbinsMonro(oracle, x0, sa.Config{Schedule: schedule, Src: seeds.Source(uint64(seed))}))
			for at, err := range sa.Iterate(context.Background(), p, sa.Settings{MaxSteps: steps}) {
				worst[seed] = max(worst[seed], floats.Distance(mat.Col(nil, 0, must(at, err).X()), ode.RawRowView(at.Steps()), 2))
			}
		}
		// The noise adds up to a variance of at most tr S · Σγ², and by Doob's
		// inequality its mean maximum is at most twice the root of that.
		seeds.MeanWithin(t, fmt.Sprint("the greatest distance from the ODE, from step ", start), worst, 0, 2*math.Sqrt(noise.Trace()/start))
	}
}

func BenchmarkLyapunov200(b *testing.B) {
	m, q := random(200), diag(problem.Fill(200, 1)...)
	for b.Loop() {
		must(theory.Lyapunov(m, q))
	}
}
