package main

import (
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// repeat runs Minimize on p for each seed, with noise that is not shared.
func repeat(p problem.Minimum, evaluations int) []*sa.Result {
	return study.Must(study.Seeds(*seeds, func(seed uint64) (*sa.Result, error) {
		return solve(p.Deaf(*first+seed), p.Start, p.Projection, *first+seed, evaluations)
	}))
}

// classics prints the median regret on the fixed problems, beside calibrated SPSA's.
func classics() {
	study.Header("Median regret", "Problem", "2,000: Minimize", "Calibrated SPSA", "20,000: Minimize", "Calibrated SPSA", "Given / cover")
	for _, p := range slices.Concat(problem.Classics(), problem.Shapes()) {
		row := []string{p.Name}
		var results []*sa.Result
		for _, n := range []int{2000, 20_000} {
			results = repeat(p, n)
			row = append(row, regret(study.Regret(p, results)), regret(study.Must(study.CalibratedSPSA(p, *seeds, n))))
		}
		s := study.Grade(results, p.X, nil)
		study.Row(append(row, study.Percent(s.Given)+" / "+study.Percent(s.Cover.Value))...)
	}
}

func regret(r float64) string {
	if math.IsInf(r, 1) {
		return "diverges"
	}
	return fmt.Sprintf("%.1e", r)
}

// againstSPSA compares Minimize with grid-tuned SPSA on generated problems.
func againstSPSA() {
	const widest = 100 // ratio that counts, either way
	study.Header("Regret over grid-tuned SPSA's", "Problems", "Count", "Geometric mean", "Minimize is ahead")
	eachBand(func(name string, draw func(uint64) problem.Generated) {
		var ratios []float64
		var ahead float64
		for k := range *count {
			g := draw(uint64(k))
			if *budget > 0 {
				g.Budget = *budget * (len(g.X) + 1)
			}
			least := solvedGap * g.Regret(problem.Vec(g.Start...))
			ours, theirs := study.Regret(g.Minimum, repeat(g.Minimum, g.Budget)), study.Must(study.GridSPSA(g.Minimum, *seeds, g.Budget))
			ratio := max(ours, least) / max(theirs, least)
			if ratios = append(ratios, min(max(ratio, 1.0/widest), widest)); ratio < 1 {
				ahead++
			}
			if *verbose {
				log.Printf("%.1e against %.1e on %s", ours*solvedGap/least, theirs*solvedGap/least, g.Name)
			}
		}
		study.Row(name, fmt.Sprint(*count), fmt.Sprintf("%.2f", stat.GeometricMean(ratios, nil)), study.Percent(ahead/float64(*count)))
	})
}
