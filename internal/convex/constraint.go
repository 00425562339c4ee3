package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// roundoff is the largest relative error of one operation.
const roundoff = 0x1p-53

// sumError is the relative error to expect of a sum of n rounded terms.
func sumError(n int) float64 { return (2 + math.Sqrt(float64(n))) * roundoff }

// A constraint is a half-space or a ball, with its part of a solver's state.
type constraint struct {
	// A half-space is normal·x ≤ bound. A ball is ‖x − centre‖ ≤ bound, taken
	// as curvature·(‖x − centre‖² − bound²)/2 ≤ 0, and measure sets curvature so
	// that the gradient, normal, is no longer than 1.
	normal, centre []float64
	bound          float64
	curvature      float64

	paired    bool    // with its opposite, so that there is no room inside
	source    *Set    // the user's set that it is a cut of, if any
	magnitude float64 // of the numbers from which a cut was computed, which sets its rounding error

	active     bool
	multiplier float64
	rate       float64 // of the multiplier along the search direction
	miss       float64 // by how much x is beyond the moved boundary; 0 if within tolerance
	tolerance  float64

	// The normal on the free coordinates, of this length, less its part in the
	// span of the earlier active ones, is q = Σ mix[i]·active[i].normal. It is a
	// unit vector, or 0 if dependent.
	length    float64
	q, mix    []float64
	dependent bool
}

// halfSpace returns normal·x ≤ offset, scaled by a power of two, which is exact.
func halfSpace(normal []float64, offset float64) *constraint {
	_, exp := math.Frexp(floats.Norm(normal, math.Inf(1)))
	normal = slices.Clone(normal)
	for i, v := range normal {
		normal[i] = math.Ldexp(v, -exp)
	}
	return &constraint{normal: normal, bound: math.Ldexp(offset, -exp)}
}

// measure compares x with a boundary that is moved out by margin tolerances. A
// tolerance is the rounding error of the comparison, plus floor. It returns by
// how much x violates the constraint, or 0.
func (c *constraint) measure(x []float64, margin, floor float64) (violation float64) {
	var excess, size float64
	if c.centre == nil {
		excess, size = dot(c.normal, x, -c.bound)
	} else {
		length := max(floats.Distance(x, c.centre, 2), c.bound)
		floats.SubTo(c.normal, x, c.centre)
		floats.Scale(1/length, c.normal)
		square, _ := dot(c.normal, c.normal, -(c.bound/length)*(c.bound/length))
		_, size = dot(c.normal, x, length)
		excess, c.curvature = square*length/2, 1/length
	}
	rounding := sumError(len(x)) * (size + c.magnitude)
	c.tolerance = rounding + floor
	if c.paired {
		margin = math.Abs(margin)
	}
	c.miss = excess - margin*c.tolerance
	if math.Abs(c.miss) <= c.tolerance {
		c.miss = 0
	}
	if excess <= -rounding {
		return 0
	}
	return max(c.miss, 0)
}

// dot returns a·b + c by compensated summation, and the sum of the terms' sizes.
func dot(a, b []float64, c float64) (sum, size float64) {
	sum, size = c, math.Abs(c)
	var lost float64
	for i, v := range a {
		term := float64(v * b[i])
		next := sum + term
		added := next - sum
		lost += (sum - (next - added)) + (term - added)
		sum, size = next, size+math.Abs(term)
	}
	return sum + lost, size
}
