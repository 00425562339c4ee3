// Service tunes a server for latency. Each load test is noisy, one in twenty
// crashes, and too many workers with too large batches run out of memory.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

var machine = rand.New(rand.NewPCG(3, 4))

var eviction = tune.Choice("eviction", "fifo", "lru", "random")

// latency stands in for the server. It is least, at 34 ms, with 12 workers, batches
// of 64, a cache of 0.6 and LRU eviction. The timeout is irrelevant.
func latency(v tune.Values) float64 {
	workers, root, cache := v["workers"], math.Sqrt(v["batch"]), v["cache"]-0.6
	misses := map[string]float64{"fifo": 6, "lru": 0, "random": 9}[eviction.Option(v)]
	return 10 + 120/workers + workers/1.2 + 16/root + root/4 + 60*cache*cache + misses
}

func loadTest(v tune.Values, _ *rand.Rand) (float64, error) {
	if v["workers"]*v["batch"] > 8000 || machine.Float64() < 0.05 {
		return 0, sa.ErrSkip
	}
	return latency(v) * (1 + 0.1*machine.NormFloat64()), nil
}

func run() (*tune.Result, error) {
	return tune.Run(context.Background(), loadTest, tune.Config{
		Params: []tune.Param{
			tune.LogInt("workers", 1, 64),
			tune.LogInt("batch", 1, 1024),
			tune.Real("cache", 0, 1),
			eviction,
			tune.Log("timeout", 0.1, 30),
		},
		Start: tune.Values{"workers": 4, "batch": 8, "timeout": 5},
		Src:   rand.NewPCG(1, 2),
	}, tune.Settings{Runs: 100})
}

func main() {
	res, err := run()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res)
}
