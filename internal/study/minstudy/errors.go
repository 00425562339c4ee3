package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// misses holds the errors of one run, each over its 95% half-width.
type misses struct {
	smooth                bool // and noisy, with no constraint that binds
	x, value, improvement []float64
}

func missesOf(seed uint64) (m misses, err error) {
	g := problem.RandomMinimum(*first+seed, 1, 12)
	if *budget > 0 {
		g.Budget = *budget * (len(g.X) + 1)
	}
	res, err := solve(g.Function(seed), g.Start, g.Projection, seed, g.Budget)
	if err != nil || g.Loudness == 0 {
		return m, err
	}
	m.smooth = g.Landscape.Smooth && !g.Binding
	for i := 0; res.Lower != nil && i < g.Active; i++ {
		if half := res.Upper.AtVec(i) - res.X.AtVec(i); half > 0 && !math.IsInf(half, 1) {
			m.x = append(m.x, math.Abs(res.X.AtVec(i)-g.X[i])/half)
		}
	}
	truth := g.Mean(res.X.RawVector().Data)
	if res.Value != nil {
		m.value = []float64{math.Abs(res.Value.Mean-truth) / (1.96 * res.Value.StdErr)}
	}
	if gain := res.Improvement; gain != nil && *gain != (sa.Measurement{}) {
		m.improvement = []float64{math.Abs(gain.Mean-(g.Mean(g.Start)-truth)) / (1.96 * gain.StdErr)}
	}
	return m, nil
}

// statedErrors prints how true the errors are that Minimize states on noisy problems
// of up to 12 dimensions. The last column is the width over that at which 95% cover.
func statedErrors() {
	runs := study.Must(study.Seeds(*count, missesOf))
	study.Header("Stated errors", "Of", "Count", "Cover", "Width over need")
	for _, row := range []struct {
		name string
		of   func(misses) []float64
	}{
		{"X", func(m misses) []float64 { return m.x }},
		{"X, where smooth and not bound", func(m misses) []float64 { return map[bool][]float64{true: m.x}[m.smooth] }},
		{"Value", func(m misses) []float64 { return m.value }},
		{"Improvement, unless X is the start", func(m misses) []float64 { return m.improvement }},
	} {
		var all []float64
		for _, m := range runs {
			all = append(all, row.of(m)...)
		}
		if all == nil {
			continue
		}
		slices.Sort(all)
		study.Row(row.name, fmt.Sprint(len(all)), study.Percent(stat.CDF(1, stat.Empirical, all, nil)), fmt.Sprintf("%.1f", 1/quantile(0.95, all)))
	}
}

func quantile(p float64, x []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}
