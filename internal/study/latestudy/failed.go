package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

var values = flag.Int("values", 10000, "the evaluations that remain after the failures, on average")

// lossy runs p with a share of its evaluations lost at random, half as ErrSkip
// and half as NaN, and with a budget that makes up for them.
func lossy(p problem, share float64) outcome {
	rng := rand.New(rand.NewPCG(p.number, 2))
	process := p.start(sa.Config{}, func(x mat.Vector) ([]float64, error) {
		y := p.evaluate(x, rng)
		if u := rng.Float64(); u < share/2 {
			return y, sa.ErrSkip
		} else if u < share {
			y[0] = math.NaN()
		}
		return y, nil
	})
	return p.grade(study.Must(sa.Run(context.Background(), process, sa.Settings{MaxEvaluations: int(float64(*values) / (1 - share))})))
}

func failed() {
	study.Header(fmt.Sprintf("%d values, with and without failures among them", *values),
		"Problems", "None lost: given / cover", "5% lost: error ratio", "Given / cover", "20% lost: error ratio", "Given / cover")
	eachFamily(func(f family) {
		whole := f.measure(func(p problem) outcome { return lossy(p, 0) })
		row := []string{f.String(), intervals(whole)}
		for _, share := range []float64{0.05, 0.2} {
			runs := f.measure(func(p problem) outcome { return lossy(p, share) })
			row = append(row, errorRatio(runs, whole), intervals(runs))
		}
		study.Row(row...)
	})
}
