package theory_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/theory"
)

// Compare methods on y = 2x + N(0, 1) without running them.
func Example() {
	g, s := mat.NewDense(1, 1, []float64{2}), mat.NewSymDense(1, []float64{1})
	best, err := theory.Averaged(g, s)
	if err != nil {
		log.Fatal(err)
	}
	for _, gain := range []float64{2, 0.5, 0.2} {
		v, err := theory.Power(g, s, sa.Power{Gain: gain, Decay: 1})
		if err != nil {
			fmt.Println(err)
			continue
		}
		fmt.Printf("%v/t has %.2f times the variance of averaging\n", gain, v.At(0, 0)/best.At(0, 0))
	}
	// Output:
	// 2/t has 2.29 times the variance of averaging
	// 0.5/t has 1.00 times the variance of averaging
	// theory: a condition fails: every eigenvalue of γG must have a real part above 0.5, but one is (0.4+0i)
}
