package gp

import "math"

// axis is one coordinate's factor of the kernel.
type axis struct {
	share     float64 // of the variance that a long move along it makes independent
	sharpness float64 // the inverse square of the length scale
	farthest  float64 // the most that a squared distance counts for
}

// nearness falls from 1 to 0 with the distance between a and b.
func (ax axis) nearness(a, b float64) float64 {
	squared := (a - b) * (a - b)
	if squared > ax.farthest {
		squared = ax.farthest
	}
	return 1 / (1 + ax.sharpness*squared)
}

// factor is a constant plus a rational quadratic kernel.
func (ax axis) factor(nearness float64) float64 { return 1 - ax.share + ax.share*nearness*nearness }

// kernel is the prior covariance, relative to a scale that is estimated apart.
//
// That of the function is a product with a factor for each coordinate. While the
// shares are small, the product is nearly a sum of main effects. As they grow,
// interactions of every order come in.
type kernel struct {
	axes         []axis
	amplitude    float64 // the variance of the function
	noise, drift float64 // variances
	memory       float64 // the time in which the drift loses its correlation
}

// between returns the covariance of the function at two points.
func (k *kernel) between(a, b []float64) float64 {
	product := k.amplitude
	for i, ax := range k.axes {
		product *= ax.factor(ax.nearness(a[i], b[i]))
	}
	return product
}

// clock returns a time in the form that persistence takes, which spares it an
// exponential for each pair of rows.
func (k *kernel) clock(time float64) float64 {
	const farthest = 300 // keeps it finite and above 0
	return math.Exp(min(max(time/k.memory, -farthest), farthest))
}

// persistence returns the correlation of the drift at two clocks. It is that of an
// Ornstein–Uhlenbeck process, which can follow ramps, steps and waves alike.
func persistence(a, b float64) float64 {
	if a < b {
		return a / b
	}
	return b / a
}
