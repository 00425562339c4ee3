package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

// draws returns the seeds of n runs of the whole board, or of fewer or more.
type draws func(n int) []uint64

func cases(seed uint64, size float64) []board.Case {
	d := func(n int) (seeds []uint64) {
		for k := range uint64(math.Ceil(size * float64(n))) {
			seeds = append(seeds, seed<<20+k)
		}
		return seeds
	}
	return slices.Concat(uses(d), scalars(d), systems(d), coupled(d), data(d))
}

func constant(p problem.System) func() problem.System { return func() problem.System { return p } }

// uses runs each real use at every budget that its users can afford.
func uses(d draws) (cases []board.Case) {
	all := problem.Uses()
	for _, hinted := range []bool{true, false} {
		for _, budget := range []int{20, 100, 300, 1000, 3000, 10_000} {
			group := fmt.Sprintf("uses with hints, %d", budget)
			if !hinted {
				group = fmt.Sprintf("uses without hints, %d", budget)
			}
			for _, name := range slices.Sorted(maps.Keys(all)) {
				use := all[name]
				if budget > use.Budget {
					continue
				}
				for _, seed := range d(min(40, 60_000/budget)) {
					cases = append(cases, run{name: name, system: use.System, seed: seed, budget: budget, hinted: hinted}.in(group))
				}
			}
		}
	}
	return cases
}

func scalars(d draws) (cases []board.Case) {
	for _, p := range problem.Scalars() {
		for _, seed := range d(30) {
			cases = append(cases, run{name: p.Name, system: constant(p.System(1)), seed: seed, budget: 500}.in("scalar equations, 500"))
		}
	}
	return cases
}

// systems runs random systems, a third of them with hints.
func systems(d draws) (cases []board.Case) {
	small, middle := []int{1, 2, 3, 5, 10}, []int{13, 20, 30}
	for k, c := range []struct {
		group              string
		dims               []int
		runs, budget, need int
	}{
		{"systems, 100", small, 600, 100, 0},
		{"systems, 1000", small, 1200, 1000, 0},
		{"systems, 10000", small, 600, 10_000, 0},
		{"systems, to a tolerance", small, 600, 20_000, 300},
		{"systems of 13 to 30, 10000", middle, 90, 10_000, 0},
	} {
		for _, seed := range d(c.runs) {
			seed += uint64(k) << 40
			p, traits := problem.RandomSystem(seed, c.dims[seed%uint64(len(c.dims))])
			r := run{name: p.Name, system: constant(p), seed: seed, budget: c.budget, need: c.need, hinted: seed/16%3 == 0}
			cases = append(cases, r.in(append([]string{c.group}, traits.Families()...)...))
		}
	}
	return cases
}

// coupled runs linear systems with condition numbers from 10 to 1e4.
func coupled(d draws) (cases []board.Case) {
	for _, c := range []struct{ dim, runs int }{{13, 30}, {40, 12}, {100, 6}, {300, 9}} {
		for k, seed := range d(c.runs) {
			condition := math.Pow(10, 1+3*rand.New(rand.NewPCG(seed, uint64(c.dim))).Float64())
			var p problem.Root
			switch root := math.Sqrt(condition); k % 3 {
			case 0:
				p = problem.CorrelatedRegression(c.dim, (root-1)/(root+1))
			case 1:
				p = problem.CoupledChain(c.dim, (condition-1)/(condition+1), 0)
			default:
				p = problem.CommonFactor(c.dim, condition)
			}
			r := run{name: fmt.Sprintf("%s, condition %.0f", p.Name, condition), system: constant(p.System(1)), seed: seed, budget: 300 * c.dim}
			cases = append(cases, r.in(fmt.Sprintf("coupled, d = %d, 300d", c.dim)))
		}
	}
	return cases
}

// data samples the rows of real regressions, with raw columns. Half the oracles
// ignore the library's random numbers.
func data(d draws) (cases []board.Case) {
	regressions := study.Must(problem.Regressions())
	for _, c := range []struct{ budget, runs int }{{10_000, 20}, {100_000, 10}, {1_000_000, 6}} {
		for _, root := range regressions {
			for k, seed := range d(c.runs) {
				p := root.System(1)
				p.Deaf = k%2 == 1
				r := run{name: p.Name, system: constant(p), seed: seed, budget: c.budget}
				cases = append(cases, r.in(fmt.Sprintf("real data, %d", c.budget)))
			}
		}
	}
	return cases
}
