// Minstudy measures Minimize and prints the tables of the docs.
//
// Usage:
//
//	minstudy [flags] morewild|random|classics|spsa|limits
package main

import (
	"context"
	"flag"
	"log"
	"math/rand/v2"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

var (
	seeds   = flag.Int("seeds", 5, "runs of each fixed problem")
	count   = flag.Int("count", 400, "generated problems in each band of dimension")
	first   = flag.Uint64("first", 1_000_000, "the first seed, and the number of the first generated problem")
	bands   = flag.String("bands", "1-3,4-12,13-30,31-200", "the bands of dimension of generated problems")
	budget  = flag.Int("budget", 0, "evaluations over d+1, in place of a table's own")
	csv     = flag.Bool("csv", false, "print the Moré–Wild scores as CSV, a row for each solver, noise and budget")
	verbose = flag.Bool("v", false, "log each run")
)

var tables = map[string]func(){"morewild": moreWild, "random": random, "classics": classics, "spsa": againstSPSA, "limits": limits}

func main() {
	log.SetFlags(0)
	flag.Parse()
	table := tables[flag.Arg(0)]
	if table == nil || flag.NArg() > 1 || *seeds < 1 || *count < 1 {
		log.Fatal("usage: minstudy [flags] morewild|random|classics|spsa|limits, with -seeds and -count above 0")
	}
	table()
}

var minimize = sa.Minimize

// solve runs Minimize once. A run that fails counts with the estimate that it leaves.
func solve(f sa.Objective, start []float64, set sa.Projection, seed uint64, evaluations int) (*sa.Result, error) {
	res, err := minimize(context.Background(), f, problem.Vec(start...),
		sa.Config{Projection: set, Src: rand.NewPCG(seed, 1)}, sa.Settings{MaxEvaluations: evaluations})
	if res == nil {
		return nil, err
	}
	if err != nil {
		log.Print(err)
	}
	return res, nil
}
