// Package moments keeps running means and variances, and sums up a series of
// batch means.
package moments

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// Scalar holds the moments of some numbers. Its zero value holds none.
type Scalar struct {
	// N is their total weight, and Squares the sum of their squared deviations.
	N, Mean, Squares float64
}

// Add takes a number of weight 1.
func (s *Scalar) Add(y float64) { s.Merge(Scalar{N: 1, Mean: y}) }

// Merge takes all the numbers of o.
func (s *Scalar) Merge(o Scalar) {
	if o.N == 0 {
		return
	}
	n, gap := s.N+o.N, o.Mean-s.Mean
	s.Squares += o.Squares + gap*gap*s.N*o.N/n
	s.Mean += gap * o.N / n
	s.N = n
}

// Fade keeps a share of the weight of the numbers so far.
func (s *Scalar) Fade(keep float64) { s.N, s.Squares = keep*s.N, keep*s.Squares }

// State lists the fields for a checkpoint.
func (s *Scalar) State(c *codec.Codec) { c.Float(&s.N, &s.Mean, &s.Squares) }

// Vector holds the moments of each element of some vectors, by Welford's method.
type Vector struct {
	// N counts the vectors, and DF the deviations behind Squares and Abs.
	N, DF float64
	// Squares and Abs are the sums of the squared and of the absolute deviations.
	Mean, Squares, Abs []float64
}

// NewVector returns the moments of no vectors of length dim.
func NewVector(dim int) Vector {
	return Vector{Mean: make([]float64, dim), Squares: make([]float64, dim), Abs: make([]float64, dim)}
}

// Reset forgets every vector.
func (v *Vector) Reset() {
	v.N, v.DF = 0, 0
	clear(v.Mean)
	clear(v.Squares)
	clear(v.Abs)
}

// Add takes a vector.
func (v *Vector) Add(y []float64) {
	if v.N > 0 {
		v.DF++
	}
	v.N++
	share := 1 / v.N
	unbias := math.Sqrt(1 - share)
	mean, squares, abs := v.Mean[:len(y)], v.Squares[:len(y)], v.Abs[:len(y)]
	for i, value := range y {
		e := value - mean[i]
		mean[i] += share * e
		e *= unbias
		squares[i] += e * e
		abs[i] += math.Abs(e)
	}
}

// AddToMean is a cheaper Add, which leaves out the deviation.
func (v *Vector) AddToMean(y []float64) {
	v.N++
	kernel.Accumulate(v.Mean, y, v.Mean, 1/v.N)
}

// State lists the fields for a checkpoint.
func (v *Vector) State(c *codec.Codec) {
	c.Floats(v.Mean, v.Squares, v.Abs)
	c.Float(&v.N, &v.DF)
	if !(v.N >= 0 && v.DF >= 0 && v.N+v.DF < math.MaxInt64) {
		c.Fail("moments of %v vectors have %v degrees of freedom", v.N, v.DF)
	}
}
