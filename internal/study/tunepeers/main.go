// Tunepeers runs goptuna's TPE and CMA-ES on the service problems, and prints
// the table that tunestudy reads from peers.csv. It is a module of its own, to
// keep goptuna out of the library's.
//
// The peers get every help that a careful user could give them: each parameter
// is scaled to [0, 1], and a crash counts as the worst cost so far, so that they
// learn to avoid the region. They are scored on their best run, which is what
// goptuna returns, and on the median of their best tenth, which is less lucky.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"

	"github.com/c-bata/goptuna"
	"github.com/c-bata/goptuna/cmaes"
	"github.com/c-bata/goptuna/tpe"

	"github.com/sa/sa/internal/study/tuning"
)

func main() {
	first := flag.Uint64("first", 1000, "the number of the first problem")
	count := flag.Uint64("problems", 100, "how many problems")
	peer := flag.String("peer", "CMA-ES", "TPE or CMA-ES")
	most := flag.Int("runs", 1000, "200 or 1000; TPE takes a quarter of a minute for 1000")
	flag.Parse()
	if *peer != "TPE" && *peer != "CMA-ES" {
		log.Fatalf("there is no peer %q", *peer)
	}
	for number := *first; number < *first+*count; number++ {
		s := tuning.NewService(number)
		trials, err := optimize(s, *peer, number, *most)
		if err != nil {
			log.Fatal(err)
		}
		for _, runs := range []int{200, 1000} {
			if runs <= *most {
				fmt.Printf("%s: best run,%d,%d,%.5f\n", *peer, runs, number, s.Cost(medianOfBest(s, trials[:runs], 1)))
				fmt.Printf("%s: best tenth,%d,%d,%.5f\n", *peer, runs, number, s.Cost(medianOfBest(s, trials[:runs], runs/10)))
			}
		}
	}
}

type trial struct {
	values map[string]float64
	cost   float64
}

func optimize(s *tuning.Service, peer string, seed uint64, runs int) ([]trial, error) {
	start := map[string]float64{}
	for _, k := range s.Knobs {
		if start[k.Name] = 0.5; s.Start != nil {
			start[k.Name] = min(max(k.Position(s.Start[k.Name]), 0.001), 0.999) // CMA-ES needs it inside
		}
	}
	sampler := goptuna.StudyOptionSampler(tpe.NewSampler(tpe.SamplerOptionSeed(int64(seed))))
	if peer == "CMA-ES" {
		sampler = goptuna.StudyOptionRelativeSampler(cmaes.NewSampler(cmaes.SamplerOptionSeed(int64(seed)), cmaes.SamplerOptionInitialMean(start)))
	}
	study, err := goptuna.CreateStudy(peer, sampler, goptuna.StudyOptionLogger(nil))
	if err == nil {
		err = study.EnqueueTrial(start)
	}
	if err != nil {
		return nil, err
	}
	var trials []trial
	rng, worst := rand.New(rand.NewPCG(seed, 2)), 100.0
	err = study.Optimize(func(t goptuna.Trial) (float64, error) {
		v := map[string]float64{}
		for _, k := range s.Knobs {
			u, err := t.SuggestFloat(k.Name, 0, 1)
			if err != nil {
				return 0, err
			}
			v[k.Name] = k.At(u)
		}
		cost, ok := s.Run(v, rng)
		if !ok {
			cost = worst
		}
		worst, trials = max(worst, cost), append(trials, trial{v, cost})
		return cost, nil
	}, runs)
	return trials, err
}

// medianOfBest returns each parameter's median over the n best trials.
func medianOfBest(s *tuning.Service, trials []trial, n int) map[string]float64 {
	best := slices.SortedFunc(slices.Values(trials), func(a, b trial) int { return cmp.Compare(a.cost, b.cost) })[:n]
	v := map[string]float64{}
	for _, k := range s.Knobs {
		slices.SortFunc(best, func(a, b trial) int { return cmp.Compare(a.values[k.Name], b.values[k.Name]) })
		v[k.Name] = best[n/2].values[k.Name]
	}
	return v
}
