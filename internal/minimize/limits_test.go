package minimize_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

func subjectTo(p problem.Limited, f sa.Oracle, cfg sa.Config) *sa.Minimizer {
	if cfg.Projection = p.Projection; cfg.Src == nil {
		cfg.Src = Seed(1)
	}
	return Must(sa.NewMinimizerSubjectTo(f, p.Limits, Vec(p.Start...), cfg))
}

func TestLimitsAreMetAtTheLeastCost(t *testing.T) {
	t.Parallel()
	problems := problem.LimitedMinima()
	var covered, count int
	usually(t, "near the answer, and feasible", 2*len(problems), 0.95, func(s uint64) bool {
		p := problems[s/2]
		f := p.Deaf(seeds.Shifted(s))
		if s%2 == 1 {
			f = p.Oracle
		}
		res := Steps(subjectTo(p, f, sa.Config{Src: Seed(s)}), 1000)
		truth := p.Mean(Data(res.X))
		for j, m := range append([]sa.Measurement{*res.Value}, res.Feasibility.Values...) {
			count++
			if math.Abs(m.Mean-truth[j]) <= 2*m.StdErr {
				covered++
			}
		}
		return floats.Distance(Data(res.X), p.X, 2) < 0.2*floats.Distance(p.Start, p.X, 2) && !res.Feasibility.Infeasible
	})
	seeds.AtLeast(t, "the values cover", covered, count, 0.95)
}

func TestLimitsWithoutNoiseAreMetExactly(t *testing.T) {
	t.Parallel()
	problems := problem.LimitedMinima()
	usually(t, "at the answer, and feasible", 2*len(problems), 0.98, func(s uint64) bool {
		p := problems[s/2]
		p.Sample = func(x []float64, _ *rand.Rand) []float64 { return p.Mean(x) }
		res := Steps(subjectTo(p, p.Oracle, sa.Config{Src: Seed(s)}), 600)
		return floats.Distance(Data(res.X), p.X, math.Inf(1)) < 1e-3 && !res.Feasibility.Infeasible
	})
}

func TestLimitsThatCannotBeMetAreReported(t *testing.T) {
	t.Parallel()
	ball := func(x []float64) []float64 { return []float64{x[0] + x[1], 1 + square(x[0]-2) + square(x[1])} }
	twice := func(x []float64) []float64 { return []float64{square(x[0]) + square(x[1]), x[0], x[0]} }
	boxed := problem.NoisyLimited("beyond a box", twice, 0.1, []float64{0, 0}, []float64{1, 0}, sa.AtLeast(2), sa.AtMost(9))
	boxed.Projection = sa.Box{Lower: Fill(2, -1), Upper: Fill(2, 1)}
	for _, p := range []problem.Limited{problem.NoisyLimited("an empty ball", ball, 0.1, []float64{0, 0}, []float64{2, 0}, sa.AtMost(0)), boxed} {
		usually(t, p.Name+": infeasible, and least so", 5, 0.9, func(s uint64) bool {
			res := Must(sa.Run(t.Context(), subjectTo(p, p.Deaf(seeds.Shifted(s)), sa.Config{Src: Seed(s)}), sa.Settings{MaxEvaluations: 1000, Tolerance: 10}))
			reported := res.Feasibility.Infeasible && res.Status != sa.Converged && strings.Contains(res.String(), "infeasible")
			return reported && floats.Distance(Data(res.X), p.X, math.Inf(1)) < 0.2
		})
	}
}

func TestLimitsWhenMaximizing(t *testing.T) {
	p := problem.NoisyLimited("", func(x []float64) []float64 { return []float64{x[0], square(x[0])} }, 0.01, []float64{0.5}, nil, sa.AtMost(4))
	res := Steps(subjectTo(p, p.Deaf(seeds.Shifted(1)), sa.Config{Maximize: true}), 500)
	Near(t, Vec(res.X.AtVec(0), res.Value.Mean, res.Feasibility.Values[0].Mean), 0.02, 2, 2, 4)
}

func TestLimitsWithWorkersAskTellAndCheckpoints(t *testing.T) {
	p := problem.LimitedMinima()[0]
	want := Steps(subjectTo(p, p.Oracle, sa.Config{}), 300)
	Same(t, Steps(subjectTo(p, p.Oracle, sa.Config{Workers: 3}), 300), want)
	Near(t, Steps(subjectTo(p, p.Oracle, sa.Config{Workers: 8, Async: true}), 1500).X, 0.2, p.X...)

	told := subjectTo(p, nil, sa.Config{})
	for told.Steps() < 300 {
		q := Must(told.Ask())[0]
		WantErr(t, told.Tell(q.ID, 1), sa.ErrInvalid, "2 values")
		Check(told.Tell(q.ID, p.Sample(Data(q.X), q.Rand)...))
		if told.Steps()%70 == 0 {
			saved := Must(told.MarshalBinary())
			told = subjectTo(p, nil, sa.Config{Src: Seed(9)})
			Check(told.UnmarshalBinary(saved))
		}
	}
	if got := Must(sa.Report(told, sa.Settings{})); !mat.Equal(got.X, want.X) || got.Feasibility.Values[0] != want.Feasibility.Values[0] {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
	p.Limits = []sa.Constraint{sa.AtMost(5)}
	WantErr(t, subjectTo(p, nil, sa.Config{}).UnmarshalBinary(Must(told.MarshalBinary())), sa.ErrCheckpoint, "at most 5")
}

func TestBadLimitsNameTheirCause(t *testing.T) {
	one := []sa.Constraint{sa.AtMost(1)}
	for text, err := range map[string]error{
		"no limits":      Second(sa.NewMinimizerSubjectTo(nil, nil, Vec(0), sa.Config{})),
		"unset":          Second(sa.NewMinimizerSubjectTo(nil, make([]sa.Constraint, 1), Vec(0), sa.Config{})),
		"at least NaN":   Second(sa.NewMinimizerSubjectTo(nil, []sa.Constraint{sa.AtLeast(math.NaN())}, Vec(0), sa.Config{})),
		"20 coordinates": Second(sa.NewMinimizerSubjectTo(nil, one, Fill(21, 0), sa.Config{})),
		"Schedule":       Second(sa.MinimizeSubjectTo(t.Context(), nil, one, Vec(0), sa.Config{Schedule: sa.Power{Gain: 0.3, Decay: 0.6}}, sa.Settings{MaxSteps: 1})),
	} {
		WantErr(t, err, sa.ErrInvalid, text)
	}
}

// The best returns lie at a corner of the set, where every probe is pushed to one side.
func TestLimitIsMendedFromACornerOfTheSet(t *testing.T) {
	t.Parallel()
	const dim, draws, limit = 8, 50, 0.004
	portfolio := func(y, x *mat.VecDense, rng *rand.Rand) error {
		y.Zero()
		for range draws {
			var gain float64
			for i := range dim {
				risk := float64(i) / (dim - 1)
				gain += x.AtVec(i) * (0.02 + 0.1*risk + (0.03+0.25*risk)*rng.NormFloat64())
			}
			y.SetVec(0, y.AtVec(0)-gain/draws)
			y.SetVec(1, y.AtVec(1)+max(-gain, 0)/draws)
		}
		return nil
	}
	capped := sa.Intersect(sa.Simplex{}, sa.Box{Upper: Fill(dim, 0.2)})
	usually(t, "away from the corner", 10, 0.61, func(s uint64) bool {
		res := Must(sa.MinimizeSubjectTo(t.Context(), portfolio, []sa.Constraint{sa.AtMost(limit)}, Vec(0, 0, 0, 0.2, 0.2, 0.2, 0.2, 0.2),
			sa.Config{Projection: capped, Src: Seed(s)}, sa.Settings{MaxEvaluations: 1500}))
		return res.Feasibility.Values[0].Mean < 1.75*limit // it starts at 2.2 times the limit
	})
}

func TestLimitsThatOpposeEachOther(t *testing.T) {
	t.Parallel()
	cost := problem.Separable(3, square)
	for _, least := range []float64{2, 4} {
		p := problem.NoisyLimited("", func(x []float64) []float64 { return []float64{cost(x), x[0], x[0]} }, 1, []float64{1, 1}, nil, sa.AtMost(2), sa.AtLeast(least))
		usually(t, fmt.Sprint("a true and low cost, with a lower limit of ", least), 6, 0.9, func(s uint64) bool {
			res := Steps(subjectTo(p, p.Deaf(seeds.Shifted(s)), sa.Config{Src: Seed(s)}), 2000)
			truth := cost(Data(res.X))
			return truth < 1.5 && math.Abs(res.Value.Mean-truth) < 3*res.Value.StdErr && res.Feasibility.Infeasible == (least > 2)
		})
	}
}

// Past the limit these quantities level off, or show only one of several slopes.
func TestFeasiblePointIsNeverLost(t *testing.T) {
	t.Parallel()
	for name, quantity := range map[string]func([]float64) float64{
		"saturates": func(x []float64) float64 { return math.Tanh(4 * (floats.Sum(x) - 2)) },
		"a maximum": func(x []float64) float64 { return floats.Max(x) - 1 },
	} {
		p := problem.NoisyLimited("", func(x []float64) []float64 { return []float64{-floats.Sum(x), quantity(x)} }, 0.05, problem.Fill(3, 0), nil, sa.AtMost(0))
		usually(t, "feasible, where the quantity "+name, 6, 0.95, func(s uint64) bool {
			res := Steps(subjectTo(p, p.Deaf(seeds.Shifted(s)), sa.Config{Src: Seed(s)}), 1000)
			return !res.Feasibility.Infeasible && quantity(Data(res.X)) < 0.2
		})
	}
}
