// Minstudy prints the tables of Minimize that its scoreboard lacks: the Moré–Wild
// suite, the truth of the stated errors, and measured constraints.
//
// Usage:
//
//	minstudy [flags] morewild|errors|limits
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
	count   = flag.Int("count", 400, "generated problems")
	first   = flag.Uint64("first", 1_000_000, "the first seed, and the number of the first generated problem")
	budget  = flag.Int("budget", 0, "evaluations over d+1, in place of a table's own")
	csv     = flag.Bool("csv", false, "print the Moré–Wild scores as CSV, a row for each solver, noise and budget")
	verbose = flag.Bool("v", false, "log each run")
)

var tables = map[string]func(){"morewild": moreWild, "errors": statedErrors, "limits": limits}

func main() {
	log.SetFlags(0)
	flag.Parse()
	table := tables[flag.Arg(0)]
	if table == nil || flag.NArg() > 1 || *seeds < 1 || *count < 1 {
		log.Fatal("usage: minstudy [flags] morewild|errors|limits, with -seeds and -count above 0")
	}
	table()
}

// solve runs Minimize once. A run that fails counts with the estimate that it leaves.
func solve(f sa.Objective, start []float64, set sa.Projection, seed uint64, evaluations int) (*sa.Result, error) {
	res, err := sa.Minimize(context.Background(), f, problem.Vec(start...),
		sa.Config{Projection: set, Src: rand.NewPCG(seed, 1)}, sa.Settings{MaxEvaluations: evaluations})
	if res == nil {
		return nil, err
	}
	if err != nil {
		log.Print(err)
	}
	return res, nil
}
