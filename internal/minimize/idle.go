package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// This file keeps coordinates that have no effect at their start. The window keeps
// growing along them, in case their units are large, so noise would take them far.

// axis returns the unit vector in which z moves when coordinate i alone does, and
// how far coordinate i goes for a whole window.
func (m *full) axis(i int) (u []float64, distance float64) {
	u = mat.Col(nil, i, m.window.Inverse)
	distance = 1 / floats.Norm(u, 2)
	floats.Scale(distance, u)
	return u, distance
}

func (m *full) axes(coordinates []int) (directions [][]float64) {
	for _, i := range coordinates {
		u, _ := m.axis(i)
		directions = append(directions, u)
	}
	return directions
}

// findIdle takes the coordinates that show no effect out of the model. The step
// returns them to their start, if that is in the window.
func (m *full) findIdle(a *analysis, centre []float64) {
	if m.space.Basis != nil {
		return
	}
	surfaces := slices.DeleteFunc(append(slices.Clone(a.programme.surfaces), a.surf), func(s *surface) bool { return s == nil })
	var silent [][]float64
	for i := range m.dim {
		u, distance := m.axis(i)
		// A slight effect will grow with the window, if the set leaves room for that.
		slight := math.Sqrt(resolution)
		if 2*fastestGrowth*distance < m.space.Extent[i] {
			slight = idleShare
		}
		if slices.ContainsFunc(surfaces, func(s *surface) bool { return s.mayChangeAlong(u, slight) }) {
			continue
		}
		silent = append(silent, u)
		if math.Abs(centre[i]-m.space.Start[i]) < kernelRadius*distance {
			a.idle = append(a.idle, i)
		}
	}
	a.q = a.q.without(silent)
}

// mayChangeAlong reports whether the change along u is significant and more than a
// slight share of the surface's, or could be a large share.
func (f *surface) mayChangeAlong(u []float64, slight float64) bool {
	odd, even := f.along(u)
	size, usual := math.Abs(odd.value)+math.Abs(even.value), max(f.rise().value, f.slope().value)
	clear := max(math.Abs(odd.z()), math.Abs(even.z())) > clearRise && size > slight*max(f.rise().value, slight*usual)
	return clear || !(size+even.se < idleShare*usual)
}
