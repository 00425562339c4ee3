// Rootstudy is FindRoot's scoreboard. Its rival is Kesten's recursion with
// averaging, which is always told a sign and a scale.
//
// The score is the log10 of the error in optimal standard errors, kept between −1
// and 4. A run is worse if it ends more than three of those farther from the root
// than it began. A run with a tolerance scores at least the root of the
// evaluations that it spent over those needed, and is also worse if it converges
// more than three tolerances away. An interval counts if it bounds every coordinate.
package main

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

func main() {
	board.Main(board.Board{Method: "FindRoot", Rival: "Kesten", Score: "log10 of the error in optimal standard errors", Cases: cases})
}

// run is one attempt at a problem.
type run struct {
	name   string
	system func() problem.System
	seed   uint64
	budget int
	// hinted gives FindRoot the rival's sign and scale.
	hinted bool
	// need, unless 0, sets the tolerance that the best interval meets after so many evaluations.
	need int
}

func (r run) in(groups ...string) board.Case {
	return board.Case{
		ID:     fmt.Sprintf("%s/%d/hinted=%t/%d", r.name, r.budget, r.hinted, r.seed),
		Groups: groups, Method: r.findRoot, Rival: r.kesten,
	}
}

// scale is the problem's typical distance, misjudged by a factor of up to two.
func (r run) scale(p problem.System) []float64 {
	scale := slices.Clone(p.Scale)
	if scale == nil {
		scale = problem.Fill(len(p.X), floats.Distance(p.Start, p.X, 2)/math.Sqrt(float64(len(p.X))))
	}
	floats.Scale(math.Exp2(2*rand.New(rand.NewPCG(r.seed, 3)).Float64()-1), scale)
	return scale
}

func (r run) kesten() board.Outcome {
	p := r.system()
	p.Sign = cmp.Or(p.Sign, 1)
	budget := cmp.Or(r.need, r.budget)
	return grade(p, study.Kesten(p, r.scale(p), r.seed, budget), budget)
}

func (r run) findRoot() board.Outcome {
	p, cfg, s := r.system(), sa.Config{}, sa.Settings{MaxEvaluations: r.budget}
	if r.hinted {
		cfg.Scale = problem.Vec(r.scale(p)...)
		cfg.Slope = map[float64]sa.Slope{1: sa.Increasing, -1: sa.Decreasing}[p.Sign]
	}
	if r.need > 0 {
		s.Tolerances = study.Tolerances(problem.Root{SD: p.SD}, r.need)
	}
	res, err := study.Solve(p, r.seed, cfg, s)
	if res == nil { // a run that fails later is judged where it stopped
		log.Fatalf("%s: %v", r.name, err)
	}
	x, spent := res.X.RawVector().Data, r.budget
	if res.Status == sa.Converged {
		spent = res.Evaluations
	}
	o := grade(p, x, spent)
	if res.Lower != nil && kernel.Finite(res.Lower.RawVector().Data) {
		o.Interval, o.Cover = true, study.Grade([]*sa.Result{res}, p.X, nil).Cover.Value
	}
	if r.need > 0 {
		o.Score = max(o.Score, math.Log10(float64(spent)/float64(r.need))/2)
		for i, v := range x {
			o.Worse = o.Worse || res.Status == sa.Converged && math.Abs(v-p.X[i]) > 3*s.Tolerances.AtVec(i)
		}
	}
	return o
}

func grade(p problem.System, x []float64, evaluations int) board.Outcome {
	const best, worst, chance = -1, 4, 3
	miss := p.Miss(x, evaluations)
	if math.IsNaN(miss) {
		miss = math.Inf(1)
	}
	return board.Outcome{
		Score: min(max(math.Log10(miss), best), worst),
		Start: slices.Equal(x, p.Start), Worse: miss > p.Miss(p.Start, evaluations)+chance,
	}
}
