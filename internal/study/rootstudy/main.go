// Rootstudy measures FindRoot and prints the tables of docs/measurements.md.
package main

import (
	"flag"
	"fmt"
	"log"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/problem"
)

var (
	seeds = flag.Int("seeds", 200, "runs of each case")
	only  = flag.String("only", "", "print only the tables whose titles contain this")
)

func main() {
	flag.Parse()
	if *seeds < 2 {
		log.Fatal("-seeds must be at least 2")
	}
	small := []int{1, 2, 3, 5, 10}
	uses("Real uses")
	systems("Random systems, 1,000 evaluations", small, 5**seeds, 1000, 0)
	systems("Random systems, 10,000 evaluations", small, 5**seeds, 10_000, 0)
	systems("Random systems, to a tolerance", small, 10**seeds, 20_000, 300)
	systems("Large random systems, 30,000 evaluations", []int{20, 50, 100, 200}, *seeds, 30_000, 0)
	data := study.Must(problem.Regressions())
	accuracy("Regressions on real data, 1e6 evaluations", data, false, 1e6)
	accuracy("Regressions that ignore rng, 1e6 evaluations", data, true, 1e6)
	accuracy("Scalar roots, 500 evaluations", problem.Scalars(), false, 500)
	quantiles("Quantile regression, 1e6 evaluations")
	dimensions("Dimension, 1e5 evaluations")
}

func wanted(title string, columns ...string) bool {
	if !strings.Contains(title, *only) {
		return false
	}
	study.Header(title, append([]string{"Problem"}, columns...)...)
	return true
}

// whole returns the share of the runs that have an interval for every coordinate.
func whole(results []*sa.Result) (share float64) {
	for _, res := range results {
		if res.Lower != nil && kernel.Finite(res.Lower.RawVector().Data) {
			share += 1 / float64(len(results))
		}
	}
	return share
}

func accuracy(title string, problems []problem.Root, deaf bool, budget int) {
	if !wanted(title, "Error ratio", "Cover", "Interval given", "Worst error") {
		return
	}
	n := *seeds
	if budget < 1000 {
		n *= 10
	}
	for _, p := range problems {
		results := study.Must(study.FindRoot(p, deaf, n, sa.Settings{MaxEvaluations: budget}))
		s := study.Grade(results, p.X, p.SD)
		study.Row(p.Name, s.Ratio.String(), study.Percent(s.Cover.Value), study.Percent(whole(results)), fmt.Sprintf("%.1f", s.Worst))
	}
}

func quantiles(title string) {
	if !wanted(title, "Mean excess loss", "Worst excess loss", "Cover", "Interval given") {
		return
	}
	for _, name := range []string{"engel_quantile_regression_0.5", "engel_quantile_regression_0.9"} {
		d := study.Must(dataset.Load(name))
		p := problem.Root{Oracle: d.Oracle, Start: make([]float64, len(d.X))}
		results := study.Must(study.FindRoot(p, false, *seeds, sa.Settings{MaxEvaluations: 1e6}))
		var excess []float64
		for _, res := range results {
			excess = append(excess, 100*(d.CheckLoss(res.X.RawVector().Data)/d.CheckLoss(d.X)-1))
		}
		s := study.Grade(results, d.X, nil)
		study.Row(name, fmt.Sprintf("%.4f%%", study.MeanOf(excess).Value), fmt.Sprintf("%.4f%%", floats.Max(excess)), study.Percent(s.Cover.Value), study.Percent(s.Given))
	}
}

func dimensions(title string) {
	if !wanted(title, "Error ratio", "Cover", "Interval given", "Seconds a run") {
		return
	}
	for _, p := range []problem.Root{
		problem.Chain(64), problem.Chain(65), problem.Chain(10_000),
		problem.Regression(30), problem.Regression(100), problem.Regression(1000),
	} {
		n, began := min(max(600/len(p.X), 2), *seeds), time.Now()
		results := study.Must(study.FindRoot(p, false, n, sa.Settings{MaxEvaluations: 1e5}))
		s := study.Grade(results, p.X, p.SD)
		study.Row(p.Name, s.Ratio.String(), study.Percent(s.Cover.Value), study.Percent(s.Given),
			fmt.Sprintf("%.2f", study.SecondsEach(began, n)))
	}
}
