// Papers repeats the classical experiments of stochastic approximation, prints
// what it measures beside what theory predicts, and draws the figures.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/saplot"
)

var (
	out  = flag.String("out", "figures", "directory for the figures")
	only = flag.String("only", "", "one experiment to run: tanh, mean, quadratic, kesten, ode or minimum")
)

type experiment struct {
	name string
	run  func()
}

var experiments = []experiment{{"tanh", tanh}, {"mean", mean}, {"quadratic", quadratic}, {"kesten", kesten}, {"ode", ode}, {"minimum", minimum}}

func main() {
	flag.Parse()
	chosen := func(e experiment) bool { return *only == "" || *only == e.name }
	if !slices.ContainsFunc(experiments, chosen) {
		log.Fatalf("there is no experiment %q; see -help", *only)
	}
	study.Must(0, os.MkdirAll(*out, 0o755))
	for _, e := range experiments {
		if chosen(e) {
			e.run()
		}
	}
	fmt.Println("\nThe figures are in", *out)
}

// stride is the number of samples while a run grows by a factor of e.
const stride = 30

func source(seed uint64) rand.Source { return rand.NewPCG(seed, 1) }

func average(p sa.Process) sa.Process { return study.Must(sa.NewPolyakRuppert(p, sa.Averaging{})) }

// repeat runs a process once for each seed. It returns the traces and, for
// each run, the results at the given steps.
func repeat(label string, runs int, build func(seed uint64) sa.Process, steps ...int) (saplot.Series, [][]*sa.Result) {
	series := saplot.Series{Label: label, Runs: make([]*saplot.Trace, runs)}
	results := study.Must(study.Seeds(runs, func(seed uint64) (results []*sa.Result, err error) {
		p, trace := build(seed), new(saplot.Trace)
		series.Runs[seed-seeds.Shifted(0)] = trace
		err = trace.Record(p)
		for _, t := range steps {
			var res *sa.Result
			for p.Steps() < t && err == nil {
				// A burst comes with an error, and is what one experiment is about.
				if res, err = sa.Run(context.Background(), p, sa.Settings{MaxSteps: min(1+p.Steps()/stride, t-p.Steps())}); res != nil {
					err = trace.Record(p)
				}
			}
			results = append(results, res)
		}
		return results, err
	}))
	return series, results
}

// squaredError returns the mean over the runs at their k-th result.
func squaredError(results [][]*sa.Result, k int, solution []float64) study.Mean {
	errors := make([]float64, len(results))
	for run, res := range results {
		for i, x := range solution {
			errors[run] += (res[k].X.AtVec(i) - x) * (res[k].X.AtVec(i) - x)
		}
	}
	return study.MeanOf(errors)
}

func save(name, title string, p *plot.Plot) {
	p.Title.Text = title
	study.Must(0, p.Save(560, 310, filepath.Join(*out, name+".png")))
}
