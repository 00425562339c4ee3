package main

import (
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

// narrowCases returns the problems of up to 20 dimensions.
func narrowCases(seed uint64, size float64) (cases []board.Case) {
	for _, b := range []band{{1, 3, 600}, {4, 12, 400}, {13, 20, 150}} {
		cases = append(cases, b.cases("plain", problem.RandomMinimum, 500, seed, size)...)
	}
	for _, b := range []band{{1, 3, 360}, {4, 12, 270}, {13, 20, 90}} {
		cases = append(cases, b.cases("hazard", problem.HazardousMinimum, 0, seed, size)...)
	}
	cases = append(cases, band{1, 12, 240}.cases("obstacle", problem.ObstructedMinimum, 0, seed, size)...)
	return append(cases, band{2, 10, 240}.cases("wild", problem.WildMinimum, 0, seed, size)...)
}
