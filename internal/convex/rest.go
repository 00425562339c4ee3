package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// Far bounds coordinates and widths, so that no product of two overflows.
const Far = 1e150

// Rest returns x + step if that is feasible. Otherwise it reports that a
// constraint binds, and returns the point at which projected Robbins–Monro
// would come to rest on the linear model r + G·(· − x). That is in general not
// the projection of the model's root. widths gives each coordinate's scale.
func (s *Set) Rest(x, step, r []float64, g *mat.Dense, widths []float64) (goal []float64, bound bool) {
	free := linalg.Along(x, 1, step)
	if !kernel.Finite(free) || floats.Norm(free, math.Inf(1)) > Far {
		return slices.Clone(x), false
	}
	goal = slices.Clone(free)
	if !s.Project(goal) {
		return goal, false
	}
	if len(x) == 1 {
		return goal, true
	}
	// The rest point is P(z) for the z that solves
	// F(z) = A·(r + G·(P(z) − x)) + z − P(z) = 0, with A a diagonal gain.
	gain := s.restGain(g)
	normal := func(z []float64) (f []float64, size float64) {
		p := slices.Clone(z)
		s.Project(p)
		f = linalg.Along(r, 1, linalg.Apply(g, linalg.Sub(p, x)))
		for i := range f {
			f[i] = gain[i]*f[i] + z[i] - p[i]
			size = math.Hypot(size, f[i]/widths[i])
		}
		return f, size
	}
	z := free
	f, size := normal(z)
	for range 50 {
		step := solveLinearized(normal, z, f, widths)
		if step == nil || size < 1e-9 {
			break
		}
		// Where no fraction helps, a small one still crosses the kink in the way.
		for t := 1.0; ; t /= 2 {
			next := linalg.Along(z, -t, step)
			if nextF, nextSize := normal(next); nextSize < size || t < 0.1 {
				z, f, size = next, nextF, nextSize
				break
			}
		}
	}
	if size < 1e-3 {
		s.Project(z)
		goal = z
	}
	return goal, true
}

// solveLinearized solves F'(z)·step = f with a difference Jacobian, or returns nil.
func solveLinearized(fn func([]float64) ([]float64, float64), z, f, widths []float64) []float64 {
	jacobian := linalg.New(len(z))
	for j, w := range widths {
		moved := slices.Clone(z)
		moved[j] += 1e-6*w + 1e-9*math.Abs(z[j])
		column, _ := fn(moved)
		floats.Sub(column, f)
		floats.Scale(1/(moved[j]-z[j]), column)
		jacobian.SetCol(j, column)
	}
	inverse := linalg.Inverse(jacobian)
	if inverse == nil {
		return nil
	}
	if step := linalg.Apply(inverse, f); kernel.Finite(step) {
		return step
	}
	return nil
}

// restGain returns a diagonal gain under which the model is attracting. Only
// in a box may it differ between coordinates without moving the rest point.
func (s *Set) restGain(g *mat.Dense) []float64 {
	dim, _ := g.Dims()
	gain := slices.Repeat([]float64{float64(dim) / g.Trace()}, dim)
	if s.IsBox() {
		for i := range gain {
			gain[i] = 1 / g.At(i, i)
		}
	}
	return gain
}
