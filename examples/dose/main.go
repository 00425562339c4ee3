// Dose finds the dose at which one subject in five has a side effect, from forty
// simulated subjects. It starts low, and never more than doubles the dose.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/sa/sa"
)

const (
	rate, subjects = 0.2, 40

	// The true response is logistic in the logarithm of the dose.
	median, steepness = 120.0, 3.0
)

// exact is the dose that is sought, in milligrams.
var exact = median * math.Pow(rate/(1-rate), 1/steepness)

func study(rng *rand.Rand) (*sa.Result, error) {
	th, err := sa.NewThreshold(sa.Response{Low: 5, High: 1000, Log: true, Rate: rate, MaxStep: 2})
	if err != nil {
		return nil, err
	}
	for range subjects {
		dose := 5 * math.Floor(th.Next()/5) // tablets have 5 mg
		affected := rng.Float64() < 1/(1+math.Pow(median/dose, steepness))
		if err := th.Tell(dose, affected); err != nil {
			return nil, err
		}
	}
	return th.Report(sa.Settings{})
}

func main() {
	res, err := study(rand.New(rand.NewPCG(1, 2)))
	if err != nil {
		log.Fatal(err)
	}
	if res.Lower == nil {
		log.Fatal(res.Withheld)
	}
	fmt.Printf("%.0f mg after %d subjects; the 95%% interval for the true dose is [%.0f, %.0f]\n",
		res.X.AtVec(0), res.Evaluations, res.Lower.AtVec(0), res.Upper.AtVec(0))
	fmt.Printf("%.0f mg exactly\n", exact)
}
