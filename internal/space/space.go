// Package space gives a self-tuning method the coordinates that its feasible set
// leaves free, and a first guess of their scales.
package space

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// Space is a problem in its free coordinates: one that a box fixes is left out,
// and a flat set gets a basis of its own.
type Space struct {
	// Set and Start are the user's, in the free coordinates.
	Set   *convex.Set
	Start []float64
	// First holds the first widths, and Extent the size of the set along each
	// coordinate, which may be +Inf.
	First, Extent []float64

	// User is the problem as it was given.
	User auto.Problem
	// Free lists the user's coordinates that are kept, if Basis is nil.
	Free []int
	// Basis has orthonormal columns that span a flat set, or is nil.
	Basis *mat.Dense
}

// New returns the space of p. It looks for a basis only up to maxBasis
// coordinates, since that takes O(d³) time.
func New(p auto.Problem, first Shares, maxBasis int) *Space {
	s := &Space{User: p}
	rng := setRand()
	extent := extents(p, rng)
	if !p.Set.IsBox() && len(p.Start) <= maxBasis {
		s.Basis = hull(p, rng)
	}
	for i, e := range extent {
		if e > 0 || !p.Set.IsBox() {
			s.Free = append(s.Free, i)
		}
	}
	reduced := func(x []float64) []float64 { return s.Reduce(make([]float64, s.Dim()), x) }
	s.Start = reduced(p.Start)
	s.First, s.Extent = s.Lengths(first.widths(p, extent)), s.Lengths(extent)
	switch {
	case p.Set == nil || s.Single():
	case s.Basis != nil:
		x := make([]float64, len(p.Start))
		s.Set = convex.Func(s.Dim(), func(u []float64) error {
			s.Lift(x, u)
			s.Reduce(u, x)
			return nil
		})
	case p.Set.IsBox():
		s.Set = convex.Box(reduced(p.Set.Lower), reduced(p.Set.Upper))
	default:
		s.Set = p.Set
	}
	return s
}

// Single reports whether the set is one point. It then gets one coordinate that
// means nothing.
func (s *Space) Single() bool { return len(s.Free) == 0 }

// Whole reports whether the free coordinates are the user's own.
func (s *Space) Whole() bool { return s.Basis == nil && len(s.Free) == len(s.User.Start) }

// Dim returns the number of free coordinates.
func (s *Space) Dim() int {
	if s.Basis != nil {
		return s.Basis.RawMatrix().Cols
	}
	return max(len(s.Free), 1)
}

// Reduce sets u to the free coordinates of the user's point x, and returns it.
func (s *Space) Reduce(u, x []float64) []float64 {
	if s.Basis != nil {
		x = linalg.Sub(x, s.User.Start)
	}
	return s.ReduceVector(u, x)
}

// ReduceVector is Reduce for a direction, such as a gradient.
func (s *Space) ReduceVector(u, v []float64) []float64 {
	switch {
	case s.Single():
		u[0] = 0
	case s.Basis != nil:
		copy(u, linalg.Apply(s.Basis.T(), v))
	case s.Whole():
		copy(u, v)
	default:
		for k, i := range s.Free {
			u[k] = v[i]
		}
	}
	return u
}

// Lift sets x to the user's feasible point that is nearest to u.
func (s *Space) Lift(x, u []float64) {
	switch {
	case s.Basis != nil:
		floats.AddTo(x, s.User.Start, linalg.Apply(s.Basis, u))
	case s.Whole():
		copy(x, u)
	default:
		copy(x, s.User.Start)
		for k, i := range s.Free {
			x[i] = u[k]
		}
	}
	s.User.Set.Project(x)
}

// Lengths converts a length along each of the user's coordinates.
func (s *Space) Lengths(v []float64) []float64 {
	switch {
	case s.Single():
		return []float64{1}
	case s.Basis != nil:
		return slices.Repeat([]float64{floats.Sum(v) / float64(len(v))}, s.Dim())
	}
	return s.ReduceVector(make([]float64, s.Dim()), v)
}

// LiftRows converts a matrix with a row for each free coordinate to one with a
// row for each of the user's.
func (s *Space) LiftRows(a *mat.Dense) *mat.Dense {
	if s.Basis != nil {
		return linalg.Mul(s.Basis, a)
	}
	lifted := mat.NewDense(len(s.User.Start), a.RawMatrix().Cols, nil)
	for k, i := range s.Free {
		lifted.SetRow(i, a.RawRowView(k))
	}
	return lifted
}

// LiftEach converts a size along each free coordinate. It gives 0 to a fixed
// coordinate. Along a basis, sizes add in squares.
func (s *Space) LiftEach(v []float64) []float64 {
	if s.Basis != nil {
		return linalg.RowNorms(s.LiftRows(linalg.Diag(v)))
	}
	lifted := make([]float64, len(s.User.Start))
	for k, i := range s.Free {
		lifted[i] = v[k]
	}
	return lifted
}

// State lists what depends on the start, since a checkpoint may be opened by a
// process with another.
func (s *Space) State(c *codec.Codec) {
	c.Finite(s.User.Start, s.Start, s.First)
	c.Floats(s.Extent)
	if s.Basis != nil {
		c.Finite(linalg.Data(s.Basis))
	}
}
