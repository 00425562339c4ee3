package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

var tuned = flag.Bool("tuned", false, "for the wide plain problems, make the rival SPSA tuned on a grid, which takes minutes")

// wideCases returns the problems of more than 20 dimensions.
func wideCases(seed uint64, size float64) (cases []board.Case) {
	for _, b := range []band{{21, 60, 100}, {61, 300, 40}} {
		cases = append(cases, b.cases("wide hazard", problem.HazardousMinimum, 200, seed, size/2)...)
		for k, c := range b.cases("wide plain", problem.RandomMinimum, 200, seed, size) {
			number := b.number(seed, k)
			cases = append(cases, plainCase(c, b.draw(problem.RandomMinimum, 200, number), number))
		}
	}
	for _, b := range []band{{22, 22, 4}, {60, 60, 2}, {150, 150, 1}} {
		for k := range problem.CoupledKinds * int(math.Ceil(size*float64(b.count))) {
			number := b.number(seed, k)
			g := problem.CoupledMinimum(number, b.lowest)
			cases = append(cases, newCase("wide coupled "+g.Name, g, number, g.Landscape.Name, fmt.Sprintf("wide coupled, d = %d", b.lowest)))
		}
	}
	angles := band{21, 80, 60}
	for k := range int(math.Ceil(size * float64(angles.count))) {
		number := angles.number(seed, k)
		cases = append(cases, angularCase(problem.AngularMinimum(number, angles.lowest, angles.highest), number))
	}
	return cases
}

// plainCase counts c by its units and its noise too, and may change its rival.
func plainCase(c board.Case, g problem.Generated, seed uint64) board.Case {
	units := "wide, mixed units"
	if strings.Contains(g.Name, "units over 0 decades") {
		units = "wide, like units"
	}
	c.Groups = append(c.Groups, units)
	if g.Loudness > loud {
		c.Groups = append(c.Groups, "wide, loud noise")
	}
	if *tuned {
		c.Rival = func() board.Outcome {
			res, err := study.Tuned(g.Minimum, g.Function, seed, g.Budget)
			return judge(g, res, err)
		}
	}
	return c
}

// loud is the noise, over the descent, from which a problem counts as loud.
const loud = 0.2

// angularCase tells Minimize that angles are on a scale of 1, as its rival assumes.
func angularCase(g problem.Generated, seed uint64) board.Case {
	c := newCase("wide angles "+g.Name, g, seed, g.Landscape.Name, "wide angles")
	c.Method = func() board.Outcome {
		cfg := sa.Config{Scale: problem.Vec(problem.Fill(len(g.X), 1)...), Src: rand.NewPCG(seed, 1)}
		res, err := sa.Minimize(context.Background(), g.Function(seed), problem.Vec(g.Start...), cfg, sa.Settings{MaxEvaluations: g.Budget})
		return judge(g, res, err)
	}
	return c
}
