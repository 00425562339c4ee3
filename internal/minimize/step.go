package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// The tags of cuts. A constraint's is the number of its output.
const (
	ofSet     = 0
	ofFailing = -1
)

// solve finds the model's minimum within so many windows of the centre.
func (m *full) solve(a *analysis, centre []float64, radius float64) {
	q := a.programme.objective(a.q, a.seen.weights).stiffened(m.axes(a.idle))
	damping := max(a.slope.se, resolution*floats.Norm(q.slope, 2)) // even a plane needs some
	a.solution = q.minimum(damping, region{radius, func(z []float64) *convex.Cut {
		if f := a.failing; f != nil && floats.Dot(f.Normal, z) > max(f.Offset, 0)+feasibility {
			return &convex.Cut{Normal: f.Normal, Offset: max(f.Offset, 0), Tag: ofFailing}
		}
		return m.violated(z, centre)
	}, a.programme.constraints})
	a.length, a.slope.value = floats.Norm(a.solution.z, 2), floats.Norm(a.solution.slope, 2)
}

// step is step 4.
func (m *full) step(centre []float64) (s step) {
	a := m.last
	if a == nil {
		return s
	}
	// An epoch that makes up most of the run was told all at once, and its answer
	// may have to do without another.
	sure := a.steps && a.holds() && a.surf.df >= leastDF && len(a.seen.weights) == 1
	alone := sure && a.seen.share > 0.5
	switch {
	case alone && a.convex() && max(a.cubic.z(), math.Abs(a.quartic.z())) < faintRise:
		m.solve(a, centre, longestStride)
	case sure:
		m.stride(a, centre)
	}
	z := a.solution.z
	target := m.window.Point(z, centre)
	for _, i := range a.idle {
		target[i] = m.space.Start[i]
	}
	m.settle(target)

	s.stranded = a.programme.stranded
	if !s.stranded && (a.steps || a.dip <= clearRise && a.programme.urges(a.solution)) {
		a.steps = true
		s.target, s.long, s.vouched = target, a.length >= shortStep, a.slope.z() > faint
		s.changes, s.multipliers = a.programme.effects(a.solution)
		s.gain = max(-floats.Dot(a.programme.lagrangian(a.q, a.seen.weights, s.multipliers), z)-floats.Dot(z, linalg.Apply(a.q.h, z)), 0)
		s.explained = s.gain
	}
	m.summarize(a, centre, target)
	if m.summary.withheld == infer.None || alone || a.hasArrived() && a.holds() {
		s.pooled = a.surf.weight
	}
	return s
}

// stride lets the step go beyond the window, as long as the surface with all its
// terms is clearly lower there.
func (m *full) stride(a *analysis, centre []float64) {
	for radius := 2.0; radius <= longestStride && a.length > shortStep*radius/2; radius *= 2 {
		longer, d := *a, *a.diagnosis
		longer.diagnosis = &d
		m.solve(&longer, centre, radius)
		if a.surf.change(a.solution.z).minus(a.surf.change(longer.solution.z)).z() < clearRise {
			return
		}
		a.solution, a.length = longer.solution, longer.length
	}
}

// settle moves x into the set, and exactly onto a face of a box that it all but touches.
func (m *full) settle(x []float64) {
	set := m.space.Set
	for i, v := range x {
		x[i] = clamp(v, -convex.Far, convex.Far)
		for _, slack := range [...]float64{-resolution, resolution} {
			if near := v + slack*m.window.Widths[i]; set.IsBox() && set.Clamp(i, near) != near {
				x[i] = near
			}
		}
	}
	set.Project(x)
}

// violated returns a cut between z and the feasible set, or nil if z is in it.
func (m *full) violated(z, centre []float64) *convex.Cut {
	if m.space.Set == nil {
		return nil
	}
	x, widths := m.window.Point(z, centre), m.window.Widths
	nearest := slices.Clone(x)
	m.space.Set.Project(nearest)
	outward := linalg.Sub(x, nearest)
	worst := 0
	for i, v := range outward {
		if math.Abs(v)/widths[i] > math.Abs(outward[worst])/widths[worst] {
			worst = i
		}
	}
	if !(math.Abs(outward[worst]) > feasibility*widths[worst]+leastReach*math.Abs(x[worst])) {
		return nil
	}
	if m.space.Set.IsBox() { // one face at a time, so that a few cuts are exact
		v := outward[worst]
		clear(outward)
		outward[worst] = v
	}
	floats.Scale(1/floats.Norm(outward, 2), outward)
	normal := linalg.Apply(m.window.Axes.T(), outward)
	size := floats.Norm(normal, 2)
	floats.Scale(1/size, normal)
	return &convex.Cut{Normal: normal, Offset: floats.Dot(outward, linalg.Sub(nearest, centre)) / size, Tag: ofSet}
}
