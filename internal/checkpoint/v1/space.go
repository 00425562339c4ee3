package v1

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// far bounds coordinates, so that no product of two overflows.
const far = 1e150

// space is where the receiving process looks for its solution.
type space struct {
	dim int
	set *convex.Set
}

// project reports whether it moved x. It spares a user's projection the
// overflows that a damaged state can give.
func (s space) project(x []float64) bool { return allFinite(x...) && s.set.Project(x) }

// require refuses a state that was saved under wider constraints.
func (s space) require(r *reader, x []float64) {
	if p := slices.Clone(x); r.OK() && s.project(p) && floats.Distance(p, x, 2) > 1e-9*floats.Norm(x, 2) {
		r.Fail("its iterate is outside this process's Projection")
	}
}

// probe writes the projection of centre + t·delta to dst.
func (s space) probe(dst, centre []float64, t float64, delta []float64) {
	for i := range dst {
		dst[i] = centre[i] + float64(t*delta[i]) // the conversion prevents fusing
	}
	s.project(dst)
}

// side returns +1 for the first point of a pair and −1 for the second.
func side(i int) float64 { return float64(1 - i&1*2) }

// columnNorms returns the reach along each coordinate of the directions in the rows of a.
func columnNorms(a *mat.Dense) []float64 { return linalg.RowNorms(mat.DenseCopyOf(a.T())) }

// restPoint returns x + step if that is feasible. Otherwise it reports that a
// constraint binds, and returns the point at which projected Robbins–Monro
// would come to rest on the linear model r + G·(· − x).
func (s space) restPoint(x, step, r []float64, g *mat.Dense, widths []float64) (point []float64, bound bool) {
	z := linalg.Along(x, 1, step)
	if !within(-far, far, z) {
		return slices.Clone(x), false
	}
	point = slices.Clone(z)
	bound = s.project(point)
	if !bound || s.dim == 1 {
		return point, bound
	}
	// The point is P(z) for the zero z of Robinson's normal map,
	// A·(r + G·(P(z) − x)) + z − P(z), with A a diagonal gain.
	normal := func(z []float64) (f []float64, size float64) {
		p := slices.Clone(z)
		s.project(p)
		f = linalg.Along(r, 1, linalg.Apply(g, linalg.Sub(p, x)))
		for i := range f {
			gain := float64(s.dim) / g.Trace()
			if s.set.IsBox() {
				gain = 1 / g.At(i, i)
			}
			f[i] = gain*f[i] + z[i] - p[i]
			size = math.Hypot(size, f[i]/widths[i])
		}
		return f, size
	}
	f, size := normal(z)
	for range 50 {
		step := newtonStep(normal, z, f, widths)
		if step == nil || size < 1e-9 {
			break
		}
		for t := 1.0; ; t /= 2 {
			next := linalg.Along(z, -t, step)
			if nextF, nextSize := normal(next); nextSize < size || t < 0.1 {
				z, f, size = next, nextF, nextSize
				break
			}
		}
	}
	if size < 1e-3 {
		s.project(z)
		point = z
	}
	return point, true
}

// newtonStep solves F'(z)·step = f with a difference Jacobian, or returns nil.
func newtonStep(fn func([]float64) ([]float64, float64), z, f, widths []float64) []float64 {
	jacobian := linalg.New(len(z))
	for j, w := range widths {
		moved := slices.Clone(z)
		moved[j] += 1e-6*w + 1e-9*math.Abs(z[j])
		column, _ := fn(moved)
		floats.Sub(column, f)
		floats.Scale(1/(moved[j]-z[j]), column)
		jacobian.SetCol(j, column)
	}
	if inverse := linalg.Inverse(jacobian); inverse != nil {
		if step := linalg.Apply(inverse, f); allFinite(step...) {
			return step
		}
	}
	return nil
}
