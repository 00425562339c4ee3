// Package ellipsoid holds the shape of a trust region.
package ellipsoid

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// Ellipsoid is the set of the offsets Axes·z with ‖z‖ ≤ 1. Its methods replace
// its fields and never change them in place, so a copy keeps the old shape.
type Ellipsoid struct {
	// Axes has the axes as columns, and Inverse is its inverse.
	Axes, Inverse *mat.Dense
	// Widths holds how far the ellipsoid reaches along each coordinate.
	Widths []float64
}

// New returns the ellipsoid whose axes are the coordinates, with positive widths.
func New(widths []float64) Ellipsoid {
	e := Ellipsoid{Axes: linalg.Diag(widths), Inverse: linalg.New(len(widths)), Widths: slices.Clone(widths)}
	for i, w := range widths {
		e.Inverse.Set(i, i, 1/w)
	}
	return e
}

// Locate sets z to the position of x in the ellipsoid about centre.
func (e *Ellipsoid) Locate(z, x, centre []float64) {
	for i := range z {
		var sum float64
		for j, v := range e.Inverse.RawRowView(i) {
			sum += v * (x[j] - centre[j])
		}
		z[i] = sum
	}
}

// Point is the inverse of Locate.
func (e *Ellipsoid) Point(z, centre []float64) []float64 {
	return linalg.Along(centre, 1, linalg.Apply(e.Axes, z))
}

// Reshape multiplies Axes by change on the right, and then gives each coordinate
// i the width limit(i, w), where w is the width that it would have had. A limit
// that is not positive keeps the old width. If the result is too thin to invert,
// the axes become the coordinates, and Reshape reports false.
func (e *Ellipsoid) Reshape(change mat.Matrix, limit func(i int, w float64) float64) bool {
	axes, widths := linalg.Mul(e.Axes, change), slices.Clone(e.Widths)
	for i, w := range linalg.RowNorms(axes) {
		if limited := limit(i, w); limited > 0 {
			widths[i] = limited
		}
		floats.Scale(widths[i]/w, axes.RawRowView(i))
	}
	inverse := linalg.Inverse(axes)
	if inverse == nil {
		*e = New(widths)
		return false
	}
	*e = Ellipsoid{axes, inverse, widths}
	return true
}

// State lists the fields for a checkpoint. Reading does change them in place.
func (e *Ellipsoid) State(c *codec.Codec) {
	c.Finite(linalg.Data(e.Axes), linalg.Data(e.Inverse), e.Widths)
}
