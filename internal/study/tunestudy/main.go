// Tunestudy measures package tune on generated problems. Its argument is
// "service" or "engine".
package main

import (
	"flag"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

var (
	first    = flag.Uint64("first", 1000, "the number of the first problem; services were developed on those below 1000, and engines below 2000")
	problems = flag.Int("problems", 100, "how many problems")
	verbose  = flag.Bool("v", false, "print each problem's result")
)

func main() {
	switch flag.Parse(); flag.Arg(0) {
	case "service":
		services()
	case "engine":
		engines()
	default:
		log.Fatal("usage: tunestudy [flags] service|engine")
	}
}

func params(knobs []tuning.Knob) []tune.Param {
	ps := make([]tune.Param, len(knobs))
	for i, k := range knobs {
		switch {
		case k.Log && k.Integer:
			ps[i] = tune.LogInt(k.Name, int(k.Low), int(k.High))
		case k.Integer:
			ps[i] = tune.Int(k.Name, int(k.Low), int(k.High))
		case k.Log:
			ps[i] = tune.Log(k.Name, k.Low, k.High)
		default:
			ps[i] = tune.Real(k.Name, k.Low, k.High)
		}
	}
	return ps
}

func quantile(p float64, x []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
}

// honesty counts how the intervals and the idle parameters of results turned out.
type honesty struct{ given, cover, found, mistaken share }

type share struct{ hits, all float64 }

func (s *share) add(hit bool) {
	if s.all++; hit {
		s.hits++
	}
}

func (s share) String() string {
	if s.all == 0 {
		return study.Percent(math.NaN())
	}
	return study.Percent(s.hits / s.all)
}

func (h *honesty) add(res *tune.Result, knobs []tuning.Knob) {
	h.given.add(res.Lower != nil)
	for _, k := range knobs {
		idle := slices.Contains(res.Idle, k.Name)
		if k.Idle {
			h.found.add(idle)
		} else if h.mistaken.add(idle); !idle && res.Lower != nil {
			h.cover.add(res.Lower[k.Name] <= k.Best && k.Best <= res.Upper[k.Name])
		}
	}
}

func honestyHeader(first string) {
	study.Header("Intervals", first, "Given", "Cover", "Idle ones called idle", "Others called idle")
}

func (h *honesty) row(name string) {
	study.Row(name, h.given.String(), h.cover.String(), h.found.String(), h.mistaken.String())
}
