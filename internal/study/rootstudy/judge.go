package main

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

var (
	first   = flag.Uint64("first", 1_000_000, "the first seed of the uses and the random systems")
	match   = flag.String("match", "", "run only the uses and random systems whose names contain this")
	most    = flag.Int("most", math.MaxInt32, "run the uses only at budgets up to this")
	tuned   = flag.Bool("tuned", true, "tune a Robbins–Monro recursion for each use")
	verbose = flag.Bool("v", false, "list the random systems that went badly")
)

// uses sets FindRoot beside the best plain recursion.
func uses(title string) {
	if !wanted(title, "Budget", "Median", "Tuned", "90%", "Tuned", "Interval given", "Cover") {
		return
	}
	all := problem.Uses()
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if !strings.Contains(name, *match) {
			continue
		}
		p := all[name]()
		for _, budget := range p.Budgets {
			if budget > *most {
				break
			}
			n := min(max(*seeds*2000/budget, *seeds/5), 2**seeds)
			results := study.Must(study.Seeds(n, func(seed uint64) (*sa.Result, error) {
				res, err := study.Solve(p, *first+seed, sa.Config{}, sa.Settings{MaxEvaluations: budget})
				if res != nil { // a run that fails is judged where it stopped
					err = nil
				}
				return res, err
			}))
			var ours []float64
			for _, res := range results {
				ours = append(ours, p.Miss(res.X.RawVector().Data, budget))
			}
			theirs := []float64{math.NaN()}
			if *tuned {
				theirs = study.Tune(p, budget).Misses(p, budget, *first, n)
			}
			s := study.Grade(results, p.X, p.SD)
			study.Row(name, fmt.Sprint(budget), percentile(0.5, ours), percentile(0.5, theirs), percentile(0.9, ours), percentile(0.9, theirs),
				study.Percent(whole(results)), study.Percent(s.Cover.Value))
		}
	}
}

func percentile(p float64, x []float64) string {
	if len(x) == 0 || math.IsNaN(x[0]) {
		return "–"
	}
	return fmt.Sprintf("%.3g", study.Percentile(p, x))
}

// outcome is how a run on a random system ended.
type outcome struct {
	families         []string
	miss             float64 // in optimal standard errors; NaN without noise
	farther          bool
	cover            float64 // the share of intervals that cover; NaN without any
	converged, wrong bool
}

// solveRandom runs on a random system, with the tolerance that the best possible
// interval meets after the evaluations in need, unless that is 0.
func solveRandom(seed uint64, dims []int, budget, need int) (o outcome, err error) {
	p, traits := problem.RandomSystem(seed, dims[seed%uint64(len(dims))])
	if !strings.Contains(p.Name, *match) {
		return o, nil
	}
	s := sa.Settings{MaxEvaluations: budget}
	if need > 0 {
		s.Tolerances = study.Tolerances(problem.Root{SD: p.SD}, need)
	}
	res, err := study.Solve(p, seed, sa.Config{}, s)
	if res == nil { // a run that fails is judged where it stopped
		return o, fmt.Errorf("%s: %w", p.Name, err)
	}
	x := res.X.RawVector().Data
	o = outcome{
		families: append(traits.Families(), fmt.Sprintf("d = %3d", len(x)), "all"), miss: p.Miss(x, res.Evaluations),
		cover: study.Grade([]*sa.Result{res}, p.X, nil).Cover.Value, converged: res.Status == sa.Converged,
	}
	if res.Lower != nil && !kernel.Finite(res.Lower.RawVector().Data) {
		res.Withheld, o.cover = sa.Flat, math.NaN()
	}
	// Chance alone can leave an estimate three standard errors away.
	o.farther = o.miss > p.Miss(p.Start, res.Evaluations)+3
	for i := range x {
		o.wrong = o.wrong || o.converged && math.Abs(x[i]-p.X[i]) > 3*s.Tolerances.AtVec(i)
	}
	if *verbose && (o.farther || o.wrong || o.miss > 5 || !(o.cover >= 0.5)) {
		fmt.Printf("%s, deaf %t: from %.3g to %.3g standard errors, %v, cover %.2f\n", p.Name, p.Deaf, p.Miss(p.Start, res.Evaluations), o.miss, res.Withheld, o.cover)
	}
	if traits.Noise == "absent" && traits.Response != "jumping" {
		o.miss = math.NaN()
	}
	return o, nil
}

// systems sums up runs on random systems, family by family.
func systems(title string, dims []int, runs, budget, need int) {
	if !wanted(title, "Runs", "Median", "90%", "Farther", "Interval given", "Cover", "Converged", "Wrongly") {
		return
	}
	families := map[string][]outcome{}
	for _, o := range study.Must(study.Seeds(runs, func(seed uint64) (outcome, error) { return solveRandom(*first+seed, dims, budget, need) })) {
		for _, f := range o.families {
			families[f] = append(families[f], o)
		}
	}
	for _, f := range slices.Sorted(maps.Keys(families)) {
		var misses, covers []float64
		count := map[string]int{}
		for _, o := range families[f] {
			if !math.IsNaN(o.miss) {
				misses = append(misses, o.miss)
			}
			if !math.IsNaN(o.cover) {
				covers = append(covers, o.cover)
			}
			for name, is := range map[string]bool{"farther": o.farther, "converged": o.converged, "wrong": o.wrong} {
				if is {
					count[name]++
				}
			}
		}
		n := float64(len(families[f]))
		study.Row(f, fmt.Sprint(n), percentile(0.5, misses), percentile(0.9, misses), study.Percent(float64(count["farther"])/n),
			study.Percent(float64(len(covers))/n), study.Percent(study.MeanOf(covers).Value), fmt.Sprint(count["converged"]), fmt.Sprint(count["wrong"]))
	}
}
