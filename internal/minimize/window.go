package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// window is the ellipsoid centre + axes·z with ‖z‖ ≤ 1.
type window struct {
	axes, inverse *mat.Dense
	reach         []float64 // the radius along each coordinate
}

func newWindow(reach []float64) window {
	var w window
	w.reset(reach)
	return w
}

// reset aligns the window with the coordinates.
func (w *window) reset(reach []float64) {
	w.axes, w.inverse, w.reach = linalg.Diag(reach), linalg.New(len(reach)), append(w.reach[:0], reach...)
	for i, r := range reach {
		w.inverse.Set(i, i, 1/r)
	}
}

// locate sets z to the position of x in the window about centre.
func (w *window) locate(z, x, centre []float64) {
	for i := range z {
		var sum float64
		for j, v := range w.inverse.RawRowView(i) {
			sum += v * (x[j] - centre[j])
		}
		z[i] = sum
	}
}

// point is the inverse of locate.
func (w *window) point(z, centre []float64) []float64 {
	return linalg.Along(centre, 1, linalg.Apply(w.axes, z))
}

// along returns the unit vector in which z moves when coordinate i alone does,
// and how far coordinate i goes for a whole window.
func (w *window) along(i int) (u []float64, distance float64) {
	u = mat.Col(nil, i, w.inverse)
	distance = 1 / floats.Norm(u, 2)
	floats.Scale(distance, u)
	return u, distance
}

// deform stretches the window by the exponential of the symmetric logs. resize
// must follow.
func (w *window) deform(logs *mat.Dense) {
	values, vectors := linalg.Eigen(logs)
	if values == nil {
		return
	}
	for i, v := range values {
		values[i] = math.Exp(v)
	}
	w.axes = linalg.Mul(w.axes, linalg.Sandwich(vectors, linalg.Diag(values)))
}

// resize scales the window, within the limits of the space.
func (w *window) resize(factor float64, centre []float64, s *space) {
	// A random direction moves each coordinate by 1/√d of its reach, so the
	// window may outgrow the set.
	slack := math.Sqrt(max(float64(len(centre))/2, 1))
	for i, r := range linalg.RowNorms(w.axes) {
		if reach := s.limit(i, centre[i], factor*r, slack); reach > 0 {
			w.reach[i] = reach
		}
		floats.Scale(w.reach[i]/r, w.axes.RawRowView(i))
	}
	if w.inverse = linalg.Inverse(w.axes); w.inverse == nil || !kernel.Finite(linalg.Data(w.axes)) {
		w.reset(w.reach) // it has collapsed to a sliver
	}
}

func (w *window) state(c *codec.Codec) {
	c.Finite(linalg.Data(w.axes), linalg.Data(w.inverse), w.reach)
}
