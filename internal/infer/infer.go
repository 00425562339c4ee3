// Package infer describes how uncertain an estimate is, and turns that into
// intervals.
package infer

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
)

// Reason says why there is no interval. It mirrors the public sa.Reason.
type Reason int

// The reasons.
const (
	None        Reason = iota
	NotAveraged        // the process has no means of judging its error
	TooEarly           // too few observations so far
	Drifting           // the estimate is still moving, or there is no solution
	Constrained        // a constraint binds
	Flat               // the function does not respond in some direction
)

// Errors describes the error of an estimate, coordinate by coordinate.
type Errors struct {
	// Withheld is None if the other fields are set.
	Withheld Reason
	// StdErr holds the standard errors, and DF their degrees of freedom.
	StdErr, DF []float64
	// Bias, unless nil, bounds the systematic error.
	Bias []float64
	// Covariance computes the matrix with the squares of StdErr on its
	// diagonal. It is valid until the process next changes.
	Covariance func() *mat.SymDense
}

// HalfWidths returns the half-widths of two-sided intervals at the level.
//
// A run that stops as soon as its intervals are narrow tends to stop when the
// standard errors are too low by chance. With sequential set, each is raised
// by about 0.85 of its own standard deviations to allow for that.
func (e Errors) HalfWidths(level float64, sequential bool) []float64 {
	half := make([]float64, len(e.StdErr))
	var df, q float64
	for i, se := range e.StdErr {
		if e.DF[i] != df {
			df = e.DF[i]
			if q = Student(level, df); sequential {
				q *= 1 + 0.6/math.Sqrt(df)
			}
		}
		half[i] = q * se
		if e.Bias != nil {
			half[i] += e.Bias[i]
		}
	}
	return half
}

// Student returns the q for which |T| ≤ q with probability level, where T has
// Student's distribution with df degrees of freedom. gonum's distuv has it
// too, but would make the root package heavier.
func Student(level, df float64) float64 {
	df = min(df, 1e5) // indistinguishable from normal, and still well conditioned
	z := mathext.InvRegIncBeta(0.5, df/2, level)
	if z > 0.5 {
		z = mathext.InvRegIncBeta(df/2, 0.5, 1-level)
		return math.Sqrt(df * (1 - z) / z)
	}
	return math.Sqrt(df * z / (1 - z))
}
