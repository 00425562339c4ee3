package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// solvedGap is where gaps are cut off, so that runs without noise do not swamp a mean.
const solvedGap = 1e-6

// outcome is how a run on a generated problem ended.
type outcome struct {
	problem.Generated
	gap float64 // the share of the descent that is left
	// misses holds the error over the half-width of each interval.
	misses []float64
}

func attempt(g problem.Generated, seed uint64) (outcome, error) {
	if *budget > 0 {
		g.Budget = *budget * (len(g.X) + 1)
	}
	res, err := solve(g.Function(seed), g.Start, g.Projection, seed, g.Budget)
	if err != nil {
		return outcome{}, err
	}
	o := outcome{Generated: g, gap: g.Regret(res.X) / g.Regret(problem.Vec(g.Start...))}
	for i := 0; res.Lower != nil && i < g.Active; i++ {
		if half := res.Upper.AtVec(i) - res.X.AtVec(i); half > 0 && !math.IsInf(half, 1) {
			o.misses = append(o.misses, math.Abs(res.X.AtVec(i)-g.X[i])/half)
		}
	}
	if *verbose {
		log.Printf("gap %.1e, cover %.2f (%v), after %d on %s", o.gap, o.cover(), res.Withheld, g.Budget, g.Name)
	}
	return o, nil
}

// cover is NaN if there are no intervals.
func (o outcome) cover() float64 {
	var covered float64
	for _, miss := range o.misses {
		if miss <= 1 {
			covered++
		}
	}
	return covered / float64(len(o.misses))
}

// eachBand calls f with each band's name and the problem for each seed.
func eachBand(f func(name string, draw func(seed uint64) problem.Generated)) {
	for _, band := range strings.Split(*bands, ",") {
		var lowest, highest int
		if _, err := fmt.Sscanf(band, "%d-%d", &lowest, &highest); err != nil || lowest < 1 || highest < lowest {
			log.Fatalf("%q is not a band of dimensions, such as 4-12", band)
		}
		f(fmt.Sprintf("d = %d to %d", lowest, highest), func(seed uint64) problem.Generated {
			return problem.RandomMinimum(*first+uint64(lowest)*10_000+seed, lowest, highest)
		})
	}
}

// random prints how Minimize does on generated problems.
func random() {
	study.Header("Generated problems", "Problems", "Runs", "Gap: geometric mean", "90th percentile", "Worse than the start", "Interval given", "Covers", "Width over need")
	var all []outcome
	eachBand(func(name string, draw func(uint64) problem.Generated) {
		runs := study.Must(study.Seeds(*count, func(seed uint64) (outcome, error) { return attempt(draw(seed), seed) }))
		summarize(name, runs, func(outcome) bool { return true })
		all = append(all, runs...)
	})
	for _, l := range problem.Landscapes {
		summarize(l.Name, all, func(o outcome) bool { return o.Landscape.Name == l.Name })
	}
	summarize("a constraint binds", all, func(o outcome) bool { return o.Binding })
	summarize("shared noise", all, func(o outcome) bool { return o.Shared })
	summarize("a simulation", all, func(o outcome) bool { return o.Simulated })
	summarize("no noise", all, func(o outcome) bool { return o.Loudness == 0 })
	summarize("smooth, noisy and not bound", all, func(o outcome) bool { return o.Landscape.Smooth && !o.Binding && o.Loudness > 0 })
	summarize("all", all, func(outcome) bool { return true })
}

func summarize(name string, runs []outcome, chosen func(outcome) bool) {
	var gaps, covers, misses []float64
	var worse float64
	for _, o := range runs {
		if !chosen(o) {
			continue
		}
		if gaps = append(gaps, min(max(o.gap, solvedGap), 1/solvedGap)); o.gap > 1.1 {
			worse++
		}
		if o.misses != nil {
			covers, misses = append(covers, o.cover()), append(misses, o.misses...)
		}
	}
	if gaps == nil {
		return
	}
	n, width := float64(len(gaps)), "–"
	if misses != nil { // over the width at which 95% would cover
		width = fmt.Sprintf("%.1f", 1/quantile(0.95, misses))
	}
	study.Row(name, fmt.Sprint(n), fmt.Sprintf("%.1e", stat.GeometricMean(gaps, nil)), fmt.Sprintf("%.1e", quantile(0.9, gaps)),
		study.Percent(worse/n), study.Percent(float64(len(covers))/n), study.Percent(stat.Mean(covers, nil)), width)
}

func quantile(p float64, x []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}
