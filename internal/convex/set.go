// Package convex projects onto closed convex sets and fits probes inside them.
package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The kinds of built-in set. Checkpoints hold these names.
const (
	kindBox       = "Box"
	kindBall      = "Ball"
	kindHalfSpace = "HalfSpace"
	kindSimplex   = "Simplex"
)

// Set is a closed convex set. A nil *Set is the whole space, and every method
// accepts it. A Set is not safe for concurrent use.
type Set struct {
	// Lower and Upper are the bounds of a box, and nil for any other set.
	Lower, Upper []float64

	kind           string
	numbers        []float64 // that define it, beside the bounds
	project        func(x []float64) error
	foreign        bool
	err            error
	before, p, off []float64
}

// Box returns the set lower ≤ x ≤ upper.
func Box(lower, upper []float64) *Set { return &Set{Lower: lower, Upper: upper, kind: kindBox} }

// Ball returns the set ‖x − centre‖ ≤ radius.
func Ball(centre []float64, radius float64) *Set {
	return newSet(kindBall, append(slices.Clone(centre), radius), len(centre), func(x []float64) error {
		// Rounding can leave the first attempt just outside.
		for slack := 0.0; ; slack = 2*slack + 0x1p-53 {
			r := floats.Distance(x, centre, 2)
			if r <= radius || math.IsNaN(r) {
				return nil
			}
			for i, c := range centre {
				x[i] = c + (x[i]-c)/r*radius*max(1-slack, 0)
			}
		}
	})
}

// HalfSpace returns the set normal·x ≤ offset.
func HalfSpace(normal []float64, offset float64) *Set {
	length := floats.Norm(normal, 2)
	return newSet(kindHalfSpace, append(slices.Clone(normal), offset), len(normal), func(x []float64) error {
		// Rounding can leave the first attempt just outside.
		for push := 1.0; ; push *= 2 {
			excess := floats.Dot(normal, x) - offset
			if excess <= 0 || math.IsNaN(excess) {
				return nil
			}
			for i, n := range normal {
				x[i] -= push * (excess / length) * (n / length)
			}
		}
	})
}

// Simplex returns the set x ≥ 0, Σx = sum.
func Simplex(dim int, sum float64) *Set {
	return newSet(kindSimplex, []float64{sum}, dim, func(x []float64) error {
		if inSimplex(x, sum) {
			return nil
		}
		// The projection ignores a common shift, and this one avoids cancellation.
		floats.AddConst(-floats.Max(x), x)
		// The threshold rises to the value at which what is above it adds up to sum.
		threshold := -sum
		for {
			total, n := -sum, 0.0
			for _, v := range x {
				if v > threshold {
					total += v
					n++
				}
			}
			if n == 0 || total/n <= threshold {
				break
			}
			threshold = total / n
		}
		for i, v := range x {
			x[i] = max(v-threshold, 0)
		}
		return nil
	})
}

// inSimplex allows for rounding, since few sums of floats are exact. It allows
// a little more than the projection on an intersection leaves.
func inSimplex(x []float64, sum float64) bool {
	return floats.Min(x) >= 0 && math.Abs(floats.SumCompensated(x)-sum) <= 8*sumError(len(x))*sum
}

// Func returns the set onto which a user's function projects.
func Func(dim int, project func(x []float64) error) *Set {
	s := newSet("a user's", nil, dim, project)
	s.foreign = true
	return s
}

func newSet(kind string, numbers []float64, dim int, project func([]float64) error) *Set {
	return &Set{kind: kind, numbers: numbers, project: project, before: make([]float64, dim), p: make([]float64, dim), off: make([]float64, dim)}
}

// Identity returns the kind of the set and the numbers that define it.
func (s *Set) Identity() (kind string, numbers []float64) {
	if s == nil {
		return "none", nil
	}
	return s.kind, slices.Concat(s.Lower, s.Upper, s.numbers)
}

// IsBox reports whether the set bounds each coordinate on its own, as the
// whole space does.
func (s *Set) IsBox() bool { return s == nil || s.project == nil }

// Foreign reports whether projecting runs a user's code, which may fail.
func (s *Set) Foreign() bool { return s != nil && s.foreign }

// Project moves x to the nearest point of the set and reports whether x
// changed. If the projection fails it leaves x alone, and Err has the cause.
func (s *Set) Project(x []float64) (moved bool) {
	if s == nil {
		return false
	}
	if s.project == nil {
		for i, v := range x {
			if v < s.Lower[i] {
				x[i], moved = s.Lower[i], true
			} else if v > s.Upper[i] {
				x[i], moved = s.Upper[i], true
			}
		}
		return moved
	}
	if s.err != nil {
		return false
	}
	copy(s.before, x)
	s.err = s.project(x)
	if s.err != nil {
		copy(x, s.before)
	}
	return !slices.Equal(x, s.before)
}

// Clamp returns v limited to the bounds of coordinate i of a box.
func (s *Set) Clamp(i int, v float64) float64 {
	if s == nil {
		return v
	}
	return min(max(v, s.Lower[i]), s.Upper[i])
}

// Err returns and clears the first failure of Project. The owner of a process
// checks it once after a piece of work, so that the methods need not.
func (s *Set) Err() error {
	if s == nil {
		return nil
	}
	err := s.err
	s.err = nil
	return err
}
