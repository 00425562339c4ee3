// Latency reads the median and the 99th percentile of a service's response
// times as they arrive, without storing them.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/sa/sa"
)

const requests = 100_000

// latency is in whole milliseconds. The first requests meet a cold cache.
func latency(request int, rng *rand.Rand) float64 {
	if request < 20 {
		return 5000
	}
	return math.Ceil(40 * rng.ExpFloat64())
}

func percentile(p float64, rng *rand.Rand) (*sa.Result, error) {
	stream, err := sa.NewQuantile(p)
	if err != nil {
		return nil, err
	}
	for request := range requests {
		if err := stream.Add(latency(request, rng)); err != nil {
			return nil, err
		}
	}
	return stream.Report(sa.Settings{}) // or stream.Value(), for the number alone
}

func main() {
	for _, p := range []float64{0.5, 0.99} {
		res, err := percentile(p, rand.New(rand.NewPCG(1, 2)))
		if err != nil {
			log.Fatal(err)
		}
		if res.Lower == nil {
			log.Fatalf("no interval: %v", res.Withheld)
		}
		fmt.Printf("p%v: %v ms; the 95%% interval for the true percentile is %v to %v\n", 100*p, res.X.AtVec(0), res.Lower.AtVec(0), res.Upper.AtVec(0))
	}
}
