// Streamstudy prints the tables on quantiles, tracking and averaged intervals.
//
//	streamstudy [-first seed] quantiles|tracking|averaging
package main

import (
	"flag"
	"fmt"
	"log"
	"math"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/streams"
)

var first = flag.Uint64("first", 20_000, "the first seed; the constants were chosen on lower ones")

func main() {
	flag.Parse()
	table, ok := map[string]func(){"quantiles": quantiles, "tracking": tracking, "averaging": averaging}[flag.Arg(0)]
	if !ok {
		log.Fatal("name a table: quantiles, tracking or averaging")
	}
	table()
}

func quantiles() {
	cases := []struct {
		p       float64
		n, runs int
	}{{0.5, 1000, 1000}, {0.5, 30_000, 200}, {0.99, 10_000, 500}, {0.001, 30_000, 200}}
	columns := []string{"Samples"}
	for _, c := range cases {
		columns = append(columns, fmt.Sprintf("p = %v, n = %d", c.p, c.n))
	}
	study.Header("Intervals given / covering", append(columns, "Worst miss")...)
	for i, source := range streams.Sources() {
		row, miss := []string{source.Name}, 0.0
		for _, c := range cases {
			s := source.Quantile(c.p, c.n, c.runs, *first+uint64(1000*i))
			row = append(row, study.Percent(float64(s.Given)/float64(s.Runs))+" / "+study.Percent(float64(s.Covered)/float64(s.Given)))
			miss = max(miss, s.Miss)
		}
		study.Row(append(row, fmt.Sprintf("%.2f", miss))...)
	}
}

func tracking() {
	const steps, coordinates, fewest = 20_000, 60, 10
	study.Header("Root mean square error over the best constant step's", "Root and response", "Plants", "Median", "90th percentile", "Worst")
	for _, f := range streams.Families() {
		ratios := f.Ratios(steps, max(coordinates/f.Dim, fewest), *first)
		n := len(ratios)
		at := func(i int) string { return fmt.Sprintf("%#.3g", math.Sqrt(ratios[i])) }
		study.Row(f.Name, fmt.Sprint(n), at(n/2), at((9*n+9)/10-1), at(n-1))
	}
}

func averaging() {
	const steps, runs = 100_000, 150
	study.Header("Averaged intervals", "Problem", "Gain", "Squared error ratio", "Given", "Cover", "Width ratio")
	for i, e := range streams.Equations() {
		for _, multiple := range []float64{0.5, 1} {
			s := e.Average(multiple, sa.Averaging{}, steps, runs, *first+uint64(1000*i))
			study.Row(e.Name, fmt.Sprintf("%.2g", multiple*e.Gain), s.Ratio.String(), study.Percent(s.Given), study.Percent(s.Cover.Value), fmt.Sprintf("%.2f", s.Width.Value))
		}
	}
	study.Header("Runs that have not settled", "Problem", "Given")
	for _, e := range streams.Drifts() {
		study.Row(e.Name, study.Percent(e.Average(1, sa.Averaging{}, steps, runs, *first).Given))
	}
}
