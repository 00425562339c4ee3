package surrogate

import (
	"encoding/binary"
	"math"
	"slices"
)

const (
	// coincidence is the chance, at most, that the repeats of a cost called exact
	// agree by luck, as those of a count or of a coarse timer can.
	coincidence = 0.01
	// settlingCrashes of one setting are not put down to chance.
	settlingCrashes = 2
)

// repeats finds out whether the cost is exact, and remembers it while it may be.
type repeats struct {
	noisy   bool // some setting has given two costs
	agreed  int  // repeats that gave the same cost
	costs   map[string]float64
	crashes map[string]int

	settings map[float64]int // with each cost
	ties     int             // the sum of the squares of those counts
}

func key(setting []float64) string {
	b := make([]byte, 0, 8*len(setting))
	for _, v := range setting {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v+0)) // −0 is 0
	}
	return string(b)
}

func (r *repeats) add(run Run) {
	if r.noisy {
		return
	}
	if r.costs == nil {
		r.costs, r.crashes, r.settings = map[string]float64{}, map[string]int{}, map[float64]int{}
	}
	k := key(run.Setting)
	switch cost, seen := r.costs[k]; {
	case run.Crashed:
		r.crashes[k]++
	case !seen:
		r.costs[k] = run.Cost
		r.ties += 2*r.settings[run.Cost] + 1
		r.settings[run.Cost]++
	case cost == run.Cost:
		r.agreed++
	default:
		*r = repeats{noisy: true}
	}
}

// settled reports whether another run of a setting is expected to give nothing
// new. The cost is NaN if it crashes.
func (r *repeats) settled(setting []float64) (cost float64, ok bool) {
	if r.noisy {
		return 0, false
	}
	k := key(setting)
	if cost, seen := r.costs[k]; seen {
		return cost, true
	}
	return math.NaN(), r.crashes[k] >= settlingCrashes
}

// exact reports whether the repeats have agreed too often for luck, given how often
// different settings have the same cost.
func (r *repeats) exact() bool {
	n := float64(len(r.costs))
	return r.agreed > 1 && math.Pow(float64(r.ties)/(n*n), float64(r.agreed)) < coincidence
}

// Known returns the cost of a setting that need not be run, because the cost is
// exact and it has been run. That is NaN if it crashes.
func (s *Search) Known(setting []float64) (cost float64, ok bool) {
	if !s.repeats.exact() {
		return 0, false
	}
	return s.repeats.settled(setting)
}

// Awaits reports whether a setting need not be run because it is among those that
// are out, and the cost has shown no noise.
func (s *Search) Awaits(setting []float64, out [][]float64) bool {
	return !s.repeats.noisy && slices.ContainsFunc(out, func(o []float64) bool { return slices.Equal(o, setting) })
}
