// Latestudy measures Minimize and FindRoot when evaluations fail or come late.
// Its argument is "failed", "late", which runs in simulated time, or "real",
// which checks that simulation with workers that sleep.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"strconv"
	"strings"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

var (
	first = flag.Uint64("first", 1000, "the number of the first problem; the methods were developed on those below 1000")
	count = flag.Int("problems", 20, "how many problems in each row")
	dims  = flag.String("d", "3,20,100", "the dimensions")
	only  = flag.String("method", "", "Minimize or FindRoot, if not both")
)

func main() {
	flag.Parse()
	switch flag.Arg(0) {
	case "failed":
		failed()
	case "late":
		late()
	case "real":
		sleeping()
	default:
		log.Fatal("usage: latestudy [flags] failed|late|real")
	}
}

// eachFamily calls f for each method and dimension.
func eachFamily(f func(family)) {
	for _, method := range []string{"Minimize", "FindRoot"} {
		for _, dim := range strings.Split(*dims, ",") {
			if *only == "" || *only == method {
				f(family{method, study.Must(strconv.Atoi(dim))})
			}
		}
	}
}

// outcome is how one run ended.
type outcome struct {
	squared      float64 // the mean squared error, in units of the problem's scales
	given, cover float64 // the shares of coordinates with an interval, and with one that covers
	busy         float64
}

func (p problem) grade(res *sa.Result) outcome {
	var o outcome
	share := 1 / float64(len(p.solution))
	for i, x := range p.solution {
		miss := (res.X.AtVec(i) - x) / p.scale[i]
		o.squared += share * miss * miss
		if res.Lower == nil || math.IsInf(res.Lower.AtVec(i), 0) {
			continue
		}
		o.given += share
		if res.Lower.AtVec(i) <= x && x <= res.Upper.AtVec(i) {
			o.cover += share
		}
	}
	return o
}

// measure runs f on the family's problems.
func (f family) measure(run func(problem) outcome) []outcome {
	return study.Must(study.Seeds(*count, func(i uint64) (outcome, error) { return run(f.problem(*first + i)), nil }))
}

// errorRatio returns the geometric mean of the errors over the baseline's on the
// same problems, with its standard error, and the largest error over the
// baseline's largest.
func errorRatio(runs, baseline []outcome) string {
	logs := make([]float64, len(runs))
	var worst, usual float64
	for i, o := range runs {
		logs[i] = math.Log(o.squared/baseline[i].squared) / 2
		worst, usual = max(worst, o.squared), max(usual, baseline[i].squared)
	}
	mean := study.MeanOf(logs)
	ratio := math.Exp(mean.Value)
	return fmt.Sprintf("%v (%.1f)", study.Mean{Value: ratio, StdErr: ratio * mean.StdErr}, math.Sqrt(worst/usual))
}

// intervals returns how often there was one, and how often it then covered.
func intervals(runs []outcome) string {
	var given, cover float64
	for _, o := range runs {
		given, cover = given+o.given, cover+o.cover
	}
	return study.Percent(given/float64(len(runs))) + " / " + study.Percent(cover/given)
}

func busy(runs []outcome) string {
	var sum float64
	for _, o := range runs {
		sum += o.busy
	}
	return study.Percent(sum / float64(len(runs)))
}
