// Minboard is the scoreboard of Minimize: generated problems, beside SPSA with a
// calibrated gain. Package board describes its flags.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

const (
	// Gaps are cut off at these, so that no one run swamps a mean.
	leastGap, mostGap = 1e-6, 10
	// worseGap is the gap above which a run is worse than its start.
	worseGap = 1.1
)

func main() {
	board.Main(board.Board{
		Method: "Minimize", Rival: "Calibrated SPSA", Score: "log10 of the share of the descent that is left",
		Cases: func(seed uint64, size float64) []board.Case {
			return slices.Concat(narrowCases(seed, size), wideCases(seed, size))
		},
	})
}

// band is a range of dimensions, with its number of problems on the whole board.
type band struct{ lowest, highest, count int }

// generator is problem.RandomMinimum or the like.
type generator func(number uint64, lowest, highest int) problem.Generated

// cases returns the band's problems from a generator, with budgets from 10 to
// most times d+1, or the generator's own if most is 0.
func (b band) cases(kind string, generate generator, most float64, seed uint64, size float64) (cases []board.Case) {
	for k := range int(math.Ceil(size * float64(b.count))) {
		number := b.number(seed, k)
		g := b.draw(generate, most, number)
		cases = append(cases, newCase(fmt.Sprintf("%s %s, budget %d", kind, g.Name, g.Budget), g, number,
			g.Landscape.Name, fmt.Sprintf("d = %d to %d", b.lowest, b.highest), budgetGroup(g), kind))
	}
	return cases
}

// number returns that of the band's problem k.
func (b band) number(seed uint64, k int) uint64 {
	return seed*10_000_000 + uint64(b.lowest)*10_000 + uint64(k)
}

// draw returns one of the problems of cases.
func (b band) draw(generate generator, most float64, number uint64) problem.Generated {
	g := generate(number, b.lowest, b.highest)
	if most > 0 {
		g.Budget = int(10*math.Pow(most/10, rand.New(rand.NewPCG(number, 0)).Float64())) * (len(g.X) + 1)
	}
	return g
}

func budgetGroup(g problem.Generated) string {
	switch each := g.Budget / (len(g.X) + 1); {
	case each < 20:
		return "under 20(d+1)"
	case each < 100:
		return "20 to 100(d+1)"
	}
	return "from 100(d+1)"
}

// newCase runs Minimize and calibrated SPSA on g. A run that fails counts with
// the estimate that it leaves.
func newCase(id string, g problem.Generated, seed uint64, groups ...string) board.Case {
	return board.Case{
		ID: id, Groups: groups,
		Method: func() board.Outcome {
			res, err := sa.Minimize(context.Background(), g.Function(seed), problem.Vec(g.Start...),
				sa.Config{Projection: g.Projection, Src: rand.NewPCG(seed, 1)}, sa.Settings{MaxEvaluations: g.Budget})
			return judge(g, res, err)
		},
		Rival: func() board.Outcome {
			res, err := study.Calibrated(g.Minimum, g.Function(seed), seed, g.Budget)
			return judge(g, res, err)
		},
	}
}

func judge(g problem.Generated, res *sa.Result, err error) board.Outcome {
	if res == nil {
		log.Fatalf("%s: %v", g.Name, err)
	}
	x := res.X.RawVector().Data
	gap := g.Regret(res.X) / g.Regret(problem.Vec(g.Start...))
	o := board.Outcome{Score: math.Log10(min(max(gap, leastGap), mostGap)), Start: floats.Equal(x, g.Start), Worse: gap > worseGap}
	var given, covered float64
	for i := 0; res.Lower != nil && i < g.Active; i++ {
		if half := res.Upper.AtVec(i) - x[i]; half > 0 && !math.IsInf(half, 1) {
			given++
			if math.Abs(x[i]-g.X[i]) <= half {
				covered++
			}
		}
	}
	if given > 0 {
		o.Interval, o.Cover = true, covered/given
	}
	return o
}
