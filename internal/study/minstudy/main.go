// Minstudy measures Minimize against SPSA and prints the tables of docs/minimize.md.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

var seeds = flag.Int("seeds", 100, "runs of each case")

func main() {
	flag.Parse()
	if *seeds < 2 {
		log.Fatal("-seeds must be at least 2")
	}
	table("Classic problems", problem.Classics())
	table("Other shapes", problem.Shapes())
}

func table(title string, problems []problem.Minimum) {
	study.Header(title, "Problem", "2,000: Minimize", "Calibrated", "Given / cover", "20,000: Minimize", "Calibrated", "Grid-tuned", "Given / cover")
	var ratios []float64
	for _, p := range problems {
		row := []string{p.Name}
		for _, budget := range []int{2000, 20_000} {
			results := study.Must(study.Minimize(p, *seeds, sa.Settings{MaxEvaluations: budget}))
			ours := study.Regret(p, results)
			row = append(row, fmt.Sprintf("%.1e", ours), rival(study.Must(study.CalibratedSPSA(p, *seeds, budget)), ours))
			if budget == 20_000 {
				grid := study.Must(study.GridSPSA(p, *seeds, budget))
				row, ratios = append(row, rival(grid, ours)), append(ratios, ours/grid)
			}
			s := study.Grade(results, p.X, nil)
			row = append(row, study.Percent(s.Given)+" / "+study.Percent(s.Cover.Value))
		}
		study.Row(row...)
	}
	fmt.Printf("\nRegret over grid-tuned SPSA's, geometric mean: %.2g\n", stat.GeometricMean(ratios, nil))
}

// rival formats a regret, in bold if it beats ours.
func rival(regret, ours float64) string {
	switch {
	case math.IsInf(regret, 1):
		return "diverges"
	case regret <= ours:
		return fmt.Sprintf("**%.1e**", regret)
	}
	return fmt.Sprintf("%.1e", regret)
}
