// Package surrogate is the method behind a short tuning. It keeps one Gaussian
// process of the cost over the whole box and another of the crashes, and proposes
// the setting whose gain on the best so far has the highest confidence bound, among
// those likely to work.
//
// What a Search does depends only on its runs, in order, and on the random numbers
// that it is given. So the runs are all that a checkpoint needs.
package surrogate

import (
	"slices"
)

// Space is the set of settings. A setting has a value for each parameter, and lies
// at a position in the unit cube.
type Space interface {
	// Unordered marks the parameters whose positions are whole numbers with no order.
	Unordered() []bool
	// Position returns that of a setting.
	Position(setting []float64) []float64
	// Draw returns the value of parameter i that lies the share u along its range.
	Draw(i int, u float64) float64
	// Allows reports whether a setting may be run.
	Allows(setting []float64) bool
}

// Run is a setting with its cost.
type Run struct {
	Setting []float64
	// Cost is 0 after a crash.
	Cost    float64
	Crashed bool
	// Time counts the runs of the tuning before this one. It is negative for a run
	// that was made earlier.
	Time int
}

// Search holds the runs, and the models of them.
type Search struct {
	space     Space
	unordered []bool
	start     []float64
	seed      uint64

	runs    []Run
	worked  int // the runs that did not crash
	repeats repeats
	models
}

// New returns a search with no runs. The start must be allowed.
func New(space Space, start []float64, seed uint64) *Search {
	return &Search{space: space, unordered: space.Unordered(), start: start, seed: seed}
}

// Runs returns them in order. They never change.
func (s *Search) Runs() []Run { return slices.Clip(s.runs) }

// Add takes a run, and keeps its setting.
func (s *Search) Add(r Run) {
	s.runs = append(s.runs, r)
	if !r.Crashed {
		s.worked++
	}
	s.repeats.add(r)
	s.schedule()
}
