package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/problem"
)

// limits prints how MinimizeSubjectTo does on problems with exact answers.
func limits() {
	study.Header("Measured constraints", "Problem", "Evaluations", "Distance: median", "90th percentile", "Constraints within two standard errors", "Called infeasible")
	for _, p := range problem.LimitedMinima() {
		for _, n := range []int{500, 5000} {
			results := study.Must(study.Seeds(*seeds, func(seed uint64) (*sa.Result, error) {
				return sa.MinimizeSubjectTo(context.Background(), p.Deaf(*first+seed), p.Limits, problem.Vec(p.Start...),
					sa.Config{Projection: p.Projection, Src: rand.NewPCG(*first+seed, 1)}, sa.Settings{MaxEvaluations: n})
			}))
			var distances []float64
			var covered, infeasible float64
			for _, res := range results {
				x := res.X.RawVector().Data
				distances = append(distances, floats.Distance(x, p.X, 2))
				for j, c := range res.Feasibility.Values {
					if math.Abs(c.Mean-p.Mean(x)[1+j]) <= 2*c.StdErr {
						covered += 1 / float64(len(p.Limits))
					}
				}
				if res.Feasibility.Infeasible {
					infeasible++
				}
			}
			runs := float64(len(results))
			study.Row(p.Name, fmt.Sprint(n), fmt.Sprintf("%.2g", quantile(0.5, distances)), fmt.Sprintf("%.2g", quantile(0.9, distances)),
				study.Percent(covered/runs), study.Percent(infeasible/runs))
		}
	}
}
