package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// metric is the window of the secant model: the image of the unit ball under
//
//	B = diag(units) · (I + Σ (stretches[k] − 1) · axes[k] · axes[k]ᵀ).
//
// The model keeps the curvature the same in every direction of that ball, so B·Bᵀ
// is in proportion to the inverse Hessian. The axes are orthonormal, and there are
// at most secantMemory of them.
type metric struct {
	units     []float64
	axes      [][]float64
	stretches []float64
}

// stretch multiplies v by the second factor of B, or by its inverse.
func (w *metric) stretch(v []float64, inverse bool) []float64 {
	for k, axis := range w.axes {
		s := w.stretches[k]
		if inverse {
			s = 1 / s
		}
		floats.AddScaled(v, (s-1)*floats.Dot(axis, v), axis)
	}
	return v
}

// offset turns a position in the window into an offset from its centre, in place.
func (w *metric) offset(z []float64) []float64 { return floats.MulTo(z, w.stretch(z, false), w.units) }

// position is the inverse of offset.
func (w *metric) position(u []float64) []float64 { return w.stretch(floats.DivTo(u, u, w.units), true) }

// slope turns a gradient into the change for each unit of position, in place.
func (w *metric) slope(g []float64) []float64 { return w.stretch(floats.MulTo(g, g, w.units), false) }

// gradient is the inverse of slope.
func (w *metric) gradient(s []float64) []float64 { return floats.DivTo(s, w.stretch(s, true), w.units) }

// widths sets dst to the root mean square of each coordinate over the window's edge.
func (w *metric) widths(dst []float64) {
	clear(dst)
	for k, axis := range w.axes {
		for i, v := range axis {
			dst[i] += (square(w.stretches[k]) - 1) * v * v
		}
	}
	for i, u := range w.units {
		dst[i] = min(math.Abs(u)*math.Sqrt(max(1+dst[i], rounding)/float64(len(dst))), convex.Far)
	}
}

// project moves x to the point of the set that is nearest in the window's metric,
// and reports whether it moved. Each plain projection on the way gives a cutting plane.
func (w *metric) project(x []float64, set *convex.Set, widths []float64) (moved bool) {
	from, cuts := slices.Clone(x), 0
	if !set.Project(x) {
		return false
	}
	first, least := 0.0, math.Inf(1)
	convex.Shortest(len(x), func(z []float64) *convex.Cut {
		outside := linalg.Along(from, 1, w.offset(slices.Clone(z)))
		inside := slices.Clone(outside)
		set.Project(inside)
		if distance := floats.Norm(w.position(linalg.Sub(inside, from)), 2); distance < least {
			least = distance
			copy(x, inside)
		}
		normal := linalg.Sub(outside, inside)
		if set.IsBox() { // its projection is the same in any units, and these make the cut deep
			floats.Div(floats.DivTo(normal, normal, widths), widths)
		}
		depth, offset := floats.Dot(normal, linalg.Sub(outside, inside)), floats.Dot(normal, linalg.Sub(inside, from))
		size := floats.Norm(w.slope(normal), 2)
		first, cuts = max(first, depth/size), cuts+1
		if cuts > mostCuts || !(depth/size > resolution*first) {
			return nil
		}
		return &convex.Cut{Normal: floats.ScaleTo(normal, 1/size, normal), Offset: offset / size}
	})
	return true
}

// secant is the BFGS update in product form. It takes a step s and the change y of
// the slope over it, in a scale in which the model expects y = s.
func (w *metric) secant(s, y []float64) {
	ss, sy := floats.Dot(s, s), floats.Dot(s, y)
	// Powell's damping keeps the curvature positive, and bounds the stretch.
	least := ss / square(mostLengthening)
	if sy < least {
		y = linalg.Along(s, (ss-least)/(ss-sy), linalg.Sub(y, s))
		sy = least
	}
	a := linalg.Along(floats.ScaleTo(make([]float64, len(s)), -1/sy, y), 1/math.Sqrt(sy*ss), s)
	w.refactor(append(slices.Clone(w.axes), s, a), func(v []float64) {
		floats.AddScaled(v, floats.Dot(a, v), s)
		w.stretch(v, false)
	})
}

// rescale multiplies each column of B by its factor. To multiply the units alone
// would turn the long axes toward steep directions.
func (w *metric) rescale(factors []float64) {
	var span [][]float64
	for _, axis := range w.axes {
		span = append(span, floats.MulTo(slices.Clone(axis), axis, factors), floats.DivTo(slices.Clone(axis), axis, factors))
	}
	floats.Mul(w.units, factors)
	w.refactor(span, func(v []float64) { floats.Div(w.stretch(floats.MulTo(v, v, factors), false), factors) })
}

// refactor replaces the second factor of B by a map that acts only within the span
// of some vectors. It keeps the axes that are stretched or shrunk most.
func (w *metric) refactor(span [][]float64, apply func(v []float64)) {
	basis := orthonormal(span)
	if len(basis) == 0 {
		return
	}
	small, v := linalg.New(len(basis)), make([]float64, len(w.units))
	for j, b := range basis {
		copy(v, b)
		apply(v)
		for i, c := range basis {
			small.Set(i, j, floats.Dot(c, v))
		}
	}
	squares, vectors := linalg.Eigen(linalg.Mul(small, small.T()))
	if squares == nil {
		return
	}
	w.axes, w.stretches = nil, nil
	for low, high := 0, len(basis)-1; low <= high && len(w.axes) < secantMemory; {
		k := high
		if squares[low]*squares[high] < 1 {
			k, low = low, low+1
		} else {
			high--
		}
		axis := make([]float64, len(v))
		for i, c := range mat.Col(nil, k, vectors) {
			floats.AddScaled(axis, c, basis[i])
		}
		w.axes = append(w.axes, axis)
		w.stretches = append(w.stretches, clamp(math.Sqrt(max(squares[k], 0)), 1/mostStretch, mostStretch))
	}
}

// orthonormal returns a basis of the span, by Gram–Schmidt. A second pass mends
// the rounding of the first.
func orthonormal(span [][]float64) (basis [][]float64) {
	for _, v := range span {
		v = slices.Clone(v)
		length := floats.Norm(v, 2)
		for range 2 {
			for _, b := range basis {
				floats.AddScaled(v, -floats.Dot(b, v), b)
			}
		}
		rest := floats.Norm(v, 2)
		if rest > length/square(mostStretch) {
			basis = append(basis, floats.ScaleTo(v, 1/rest, v))
		}
	}
	return basis
}

func (w *metric) state(c *codec.Codec) {
	n := len(w.axes)
	c.Int(&n, 0, secantMemory)
	if c.Reading() {
		w.axes, w.stretches = make([][]float64, n), make([]float64, n)
		for k := range w.axes {
			w.axes[k] = make([]float64, len(w.units))
		}
	}
	c.Finite(w.units, w.stretches)
	c.Finite(w.axes...)
	for k, s := range w.stretches {
		sound := 1/mostStretch <= s && s <= mostStretch && floats.Norm(w.axes[k], 2) < 2
		if !sound {
			c.Fail("an axis of the window is out of range")
		}
	}
}
