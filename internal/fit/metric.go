package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

const (
	// singular is the eigenvalue of a correlation matrix below which it is no
	// more than the rounding of the sums behind it.
	singular = 1e-12

	// absent stands in for the size of a gradient that is zero in every row.
	absent = 1e-100

	// involved is the share of the largest element of a direction, in like
	// units, from which a coordinate is named as a part of it.
	involved = 0.01
)

// spectrum is the eigendecomposition of a symmetric matrix that has been scaled
// to a unit diagonal, so that the units of the coordinates do not matter.
type spectrum struct {
	scale   []float64 // the roots of the diagonal
	values  []float64 // ascending
	vectors *mat.Dense
}

// decompose takes a matrix that is not finite for zero.
func decompose(a *mat.Dense) spectrum {
	n, _ := a.Dims()
	s, scaled := spectrum{scale: make([]float64, n)}, linalg.New(n)
	for j := range s.scale {
		s.scale[j] = max(math.Sqrt(math.Abs(a.At(j, j))), absent)
	}
	scaled.Apply(func(i, j int, v float64) float64 { return v / s.scale[i] / s.scale[j] }, a)
	s.values, s.vectors = linalg.Eigen(scaled)
	if s.values == nil {
		s.values, s.vectors = make([]float64, n), linalg.New(n)
	}
	return s
}

// definite reports whether the matrix is positive definite beyond rounding.
func (s spectrum) definite() bool { return s.values[0] > singular }

// apply returns the scaled matrix with f applied to its eigenvalues, and with
// each row divided by its scale.
func (s spectrum) apply(f func(float64) float64) *mat.Dense {
	mapped := make([]float64, len(s.values))
	for k, v := range s.values {
		mapped[k] = f(v)
	}
	a := linalg.Sandwich(s.vectors, mat.NewDiagDense(len(mapped), mapped))
	for j, scale := range s.scale {
		floats.Scale(1/scale, a.RawRowView(j))
	}
	return a
}

// axes returns columns u with uᵀ·A·u = I, each as near to a coordinate as can
// be. They are long, but finite, where the matrix is singular.
func (s spectrum) axes() *mat.Dense {
	return s.apply(func(v float64) float64 { return 1 / math.Sqrt(max(v, singular)) })
}

// inverse leaves out the singular directions. It makes negative eigenvalues
// positive, so that a Newton step goes downhill.
func (s spectrum) inverse() *mat.Dense {
	root := s.apply(func(v float64) float64 {
		if math.Abs(v) <= singular {
			return 0
		}
		return 1 / math.Sqrt(math.Abs(v))
	})
	for j, scale := range s.scale {
		if scale == absent {
			clear(root.RawRowView(j)) // it holds only rounding, hugely magnified
		}
	}
	return linalg.Mul(root, root.T())
}

// null lists the coordinates that take part in the least eigenvector, and in
// any other that is singular.
func (s spectrum) null() []int {
	size := make([]float64, len(s.values))
	for k, v := range s.values {
		for j := 0; j < len(size) && (k == 0 || v <= singular); j++ {
			size[j] = math.Hypot(size[j], s.vectors.At(j, k))
		}
	}
	return leading(size)
}

// leading lists the elements that are not small beside the largest.
func leading(v []float64) (indices []int) {
	least := involved * floats.Norm(v, math.Inf(1))
	for j := range v {
		if !(math.Abs(v[j]) < least) {
			indices = append(indices, j)
		}
	}
	return indices
}
