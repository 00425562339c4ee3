package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// propose sets the target of f to a Newton step on the share of the slope that
// the gain believes. It reports whether a constraint binds.
func (m *diagonal) propose(f *fit, centre []float64) (bound bool) {
	s := &m.sums
	k := m.gain.next(s.slope.length, f.dim)
	slope := floats.ScaleTo(m.v, k*s.slope.factor(), s.slope.products)
	size := floats.Norm(slope, 2) / math.Sqrt(k) // of the true slope, if the gain is right
	f.slope = measure{size, size / max(m.gain.evidence, 1)}
	m.second = max(2*math.Hypot(max(f.rise.value, 0), f.rise.se), size)

	f.target = make([]float64, len(centre))
	free := m.z
	for i, w := range m.widths {
		reach := w * m.span
		move := clamp(slope[i]*reach/m.second, -farthestMove*w, farthestMove*w)
		free[i] = clamp(centre[i]-move-m.held[i]*reach/m.second*reach, -convex.Far, convex.Far)
	}
	if !kernel.Finite(free) {
		copy(free, centre)
	}
	m.project(f.target, free)
	var length float64
	for i, w := range m.widths {
		reach := w * m.span
		m.held[i] = (f.target[i] - free[i]) / reach * m.second / reach
		m.move[i] = f.target[i] - centre[i]
		length += square(m.move[i] / reach)
		bound = bound || f.target[i] != free[i]
	}
	if !kernel.Finite(m.held) {
		clear(m.held)
	}
	copy(m.from, centre)
	m.unit = math.Sqrt(length) / k
	f.length, f.gain = math.Sqrt(length/k), length*m.second/2
	for i, silent := range m.scales.silent { // the survey has shown the start to be as good
		if start := m.space.Start[i]; silent && m.space.Set.IsBox() && math.Abs(centre[i]-start) < surveyWidth*m.widths[i] {
			f.target[i] = start
		}
	}
	m.space.Set.Project(f.target)
	return bound
}

// project sets dst to the feasible point that is nearest to x, in windows.
func (m *diagonal) project(dst, x []float64) {
	set := m.space.Set
	copy(dst, x)
	if !set.Project(dst) || set.IsBox() {
		return
	}
	cuts := 0
	at := func(u []float64) []float64 { return linalg.Along(x, 1, floats.MulTo(dst, u, m.widths)) }
	u, _, _ := convex.Shortest(len(x), func(u []float64) *convex.Cut {
		outside := at(u)
		nearest := slices.Clone(outside)
		set.Project(nearest)
		outward := linalg.Sub(outside, nearest)
		if cuts++; cuts > mostCuts || !(floats.Norm(floats.DivTo(dst, outward, m.widths), 2) > feasibility) {
			return nil
		}
		floats.Scale(1/floats.Norm(outward, 2), outward)
		offset := floats.Dot(outward, linalg.Sub(nearest, x))
		floats.Mul(outward, m.widths)
		return &convex.Cut{Normal: outward, Offset: offset}
	})
	if copy(dst, at(u)); !kernel.Finite(dst) {
		copy(dst, x)
	}
	set.Project(dst)
}
