package sa_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/sa/sa"
)

// Half of the phones break when they are dropped from 130 cm.
func ExampleThreshold() {
	rng := rand.New(rand.NewPCG(1, 2))
	th, err := sa.NewThreshold(sa.Response{Low: 0, High: 300, Rate: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	for range 30 {
		height := th.Next()
		if err := th.Tell(height, height > 130+20*rng.NormFloat64()); err != nil {
			log.Fatal(err)
		}
	}
	res, err := th.Report(sa.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f cm, in [%.0f, %.0f]\n", res.X.AtVec(0), res.Lower.AtVec(0), res.Upper.AtVec(0))
	// Output: 136 cm, in [112, 183]
}
