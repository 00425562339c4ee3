package study

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
)

// Tuned runs SPSA with the best gain and width of a half-decade grid, whose
// trials are free and are judged by their true regret. objective returns the
// function for a seed. To save time it searches the grid as a pattern search
// does, from the best of a line of gains.
func Tuned(p problem.Minimum, objective func(seed uint64) sa.Objective, seed uint64, budget int) (*sa.Result, error) {
	type cell struct{ gain, width int }
	dim := float64(len(p.X))
	distance, descent := floats.Distance(p.Start, p.X, 2), p.Regret(problem.Vec(p.Start...))
	run := func(c cell, seed uint64) (*sa.Result, error) {
		offset := float64(budget) / 20
		// The cell (0, 0) would suit a sphere.
		gain := math.Pow(10, float64(c.gain)/2) * distance * distance / descent / dim * math.Pow(offset, 0.602) / 2
		return spsa(p, objective(seed), seed, gain, offset, math.Pow(10, float64(c.width)/2)*distance/math.Sqrt(dim), budget)
	}
	best, least, tried := cell{}, math.Inf(1), make(map[cell]bool)
	try := func(c cell) {
		if tried[c] || c.width > widestTuned {
			return
		}
		tried[c] = true
		var sum float64
		for trial := uint64(1); trial <= tuningTrials && sum < least; trial++ {
			res, err := run(c, seed+trial<<32)
			if err != nil || res.Status == sa.Failed {
				return
			}
			sum += p.Regret(res.X)
		}
		if sum < least {
			best, least = c, sum
		}
	}
	for gain := 0; gain >= -8; gain -= 2 {
		try(cell{gain, -1})
	}
	for from := (cell{width: math.MaxInt}); from != best; {
		from = best
		for k := range 9 {
			try(cell{from.gain + k%3 - 1, from.width + k/3 - 1})
		}
	}
	return run(best, seed)
}

const (
	tuningTrials = 2 // of a cell, so that a gain on the edge of blowing up is seldom chosen
	widestTuned  = 4 // half decades over the distance to go; on a quadratic, wider is always better
)
