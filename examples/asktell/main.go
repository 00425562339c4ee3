// Asktell maximises the yield of a reaction that is measured outside the
// program. Each day the bench runs the experiments that are asked for, in any
// order, and overnight the optimiser is only a checkpoint.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

var bench = rand.New(rand.NewPCG(3, 4))

// yield stands in for the laboratory. It is best at 180 °C and pH 6.5.
func yield(celsius, pH float64) float64 {
	heat, acid := (celsius-180)/60, (pH-6.5)/3
	return 90*math.Exp(-heat*heat-acid*acid) + bench.NormFloat64()
}

// day resumes from saved, if there is one, and does one round of experiments.
func day(saved []byte) (*sa.Result, []byte, error) {
	p, err := sa.NewMinimizer(nil, mat.NewVecDense(2, []float64{140, 5}), sa.Config{
		Maximize:   true,
		Projection: sa.Box{Lower: mat.NewVecDense(2, []float64{20, 1}), Upper: mat.NewVecDense(2, []float64{300, 13})},
		Src:        rand.NewPCG(1, 2),
	})
	if err == nil && saved != nil {
		err = p.UnmarshalBinary(saved)
	}
	if err != nil {
		return nil, nil, err
	}
	queries, err := p.Ask()
	if err != nil {
		return nil, nil, err
	}
	for _, i := range bench.Perm(len(queries)) {
		q := queries[i]
		if err := p.Tell(q.ID, yield(q.X.AtVec(0), q.X.AtVec(1))); err != nil {
			return nil, nil, err
		}
	}
	res, err := sa.Report(p, sa.Settings{RelTolerance: 0.03})
	if err != nil {
		return nil, nil, err
	}
	saved, err = p.MarshalBinary()
	return res, saved, err
}

func main() {
	var saved []byte
	for n := 1; ; n++ {
		res, next, err := day(saved)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("day %2d: %3d experiments, best at %.0f °C and pH %.2f, yield %.1f (standard error %.1f)\n",
			n, res.Evaluations, res.X.AtVec(0), res.X.AtVec(1), res.Value.Mean, res.Value.StdErr)
		saved = next
		if res.Status == sa.Converged {
			fmt.Println("both are now known to 3%; the truth is 180 °C and pH 6.50")
			return
		}
	}
}
