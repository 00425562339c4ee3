package minimize_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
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
	const runs = 6
	var covered, count float64
	for _, p := range problem.LimitedMinima() {
		for s := range uint64(runs) {
			f := p.Deaf(s)
			if s%2 == 1 {
				f = p.Oracle
			}
			res := Steps(subjectTo(p, f, sa.Config{Src: Seed(s)}), 1000)
			if miss := floats.Distance(Data(res.X), p.X, 2); miss > 0.2*floats.Distance(p.Start, p.X, 2) || res.Feasibility.Infeasible {
				t.Errorf("%s: got\n%v\nwant %v", p.Name, res, p.X)
			}
			truth := p.Mean(Data(res.X))
			for j, m := range append([]sa.Measurement{*res.Value}, res.Feasibility.Values...) {
				if count++; math.Abs(m.Mean-truth[j]) <= 1.96*m.StdErr {
					covered++
				}
			}
		}
	}
	Covers(t, covered/count, 0.95, int(count))
}

func TestLimitsWithoutNoiseAreMetExactly(t *testing.T) {
	for _, p := range problem.LimitedMinima() {
		p.Sample = func(x []float64, _ *rand.Rand) []float64 { return p.Mean(x) }
		res := Steps(subjectTo(p, p.Oracle, sa.Config{}), 600)
		if Near(t, res.X, 1e-3, p.X...); res.Feasibility.Infeasible {
			t.Errorf("%s:\n%v", p.Name, res)
		}
	}
}

func TestLimitsThatCannotBeMetAreReported(t *testing.T) {
	t.Parallel()
	ball := func(x []float64) []float64 { return []float64{x[0] + x[1], 1 + square(x[0]-2) + square(x[1])} }
	twice := func(x []float64) []float64 { return []float64{square(x[0]) + square(x[1]), x[0], x[0]} }
	boxed := problem.NoisyLimited("beyond a box", twice, 0.1, []float64{0, 0}, []float64{1, 0}, sa.AtLeast(2), sa.AtMost(9))
	boxed.Projection = sa.Box{Lower: Fill(2, -1), Upper: Fill(2, 1)}
	for _, p := range []problem.Limited{
		problem.NoisyLimited("an empty ball", ball, 0.1, []float64{0, 0}, []float64{2, 0}, sa.AtMost(0)),
		problem.NoisyLimited("at odds", twice, 0.1, []float64{0, 0}, nil, sa.AtLeast(2), sa.AtMost(1)),
		boxed,
	} {
		res := Must(sa.Run(t.Context(), subjectTo(p, p.Deaf(1), sa.Config{}), sa.Settings{MaxEvaluations: 1500, Tolerance: 10}))
		if !res.Feasibility.Infeasible || res.Status == sa.Converged || !strings.Contains(res.String(), "infeasible") {
			t.Errorf("%s:\n%v", p.Name, res)
		}
		if p.X != nil {
			Near(t, res.X, 0.2, p.X...)
		}
	}
}

func TestLimitsWhenMaximizing(t *testing.T) {
	p := problem.NoisyLimited("", func(x []float64) []float64 { return []float64{x[0], square(x[0])} }, 0.01, []float64{0.5}, nil, sa.AtMost(4))
	res := Steps(subjectTo(p, p.Deaf(1), sa.Config{Maximize: true}), 500)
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
	const dim, draws, runs, limit = 8, 50, 8, 0.004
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
	var stuck int
	for n := range uint64(runs) {
		res := Must(sa.MinimizeSubjectTo(t.Context(), portfolio, []sa.Constraint{sa.AtMost(limit)}, Vec(0, 0, 0, 0.2, 0.2, 0.2, 0.2, 0.2),
			sa.Config{Projection: capped, Src: Seed(n)}, sa.Settings{MaxEvaluations: 3000}))
		if res.Feasibility.Values[0].Mean > 1.75*limit { // it starts at 2.2 times the limit
			stuck++
		}
	}
	if stuck > runs/2 { // one run in six is, so five or more come by chance once in 200
		t.Errorf("%d of %d runs are still near the corner", stuck, runs)
	}
}
