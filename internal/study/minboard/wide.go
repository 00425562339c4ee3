package main

import (
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/problem"
)

// wideCases returns the problems of more than 20 dimensions.
func wideCases(seed uint64, size float64) (cases []board.Case) {
	for _, b := range []band{{21, 60, 100}, {61, 300, 40}} {
		cases = append(cases, b.cases("wide plain", problem.RandomMinimum, 200, seed, size)...)
		cases = append(cases, b.cases("wide hazard", problem.HazardousMinimum, 200, seed, size/2)...)
	}
	return cases
}
