// Package infer describes how uncertain an estimate is, and turns that into
// intervals.
package infer

import (
	"math"

	"gonum.org/v1/gonum/mat"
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

// sequentialMargin raises a standard error by 0.85 of its own standard
// deviation, which is 1/√(2·df) of it.
const sequentialMargin = 0.6

// HalfWidths returns the half-widths of two-sided intervals at the level.
//
// A run that stops as soon as its intervals are narrow tends to stop when the
// standard errors are too low by chance. With sequential set, the intervals are
// widened to allow for that.
func (e Errors) HalfWidths(level float64, sequential bool) []float64 {
	half := make([]float64, len(e.StdErr))
	var df, q float64
	for i, se := range e.StdErr {
		if e.DF[i] != df {
			df = e.DF[i]
			q = Student(level, df)
			if sequential {
				q *= 1 + sequentialMargin/math.Sqrt(df)
			}
		}
		half[i] = q * se
		if e.Bias != nil {
			half[i] += e.Bias[i]
		}
	}
	return half
}
