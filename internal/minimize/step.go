package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// quadratic is the part slope·z + zᵀ·h·z of a surface.
type quadratic struct {
	slope   []float64
	h       *mat.Dense
	values  []float64  // the eigenvalues of h, ascending
	vectors *mat.Dense // and its eigenvectors, as columns
	se      float64    // of an eigenvalue
}

// newQuadratic returns nil if the surface is not finite.
func newQuadratic(surf *surface) *quadratic {
	q := &quadratic{slope: surf.of(linear)}
	q.h, q.se = surf.curvature()
	if q.values, q.vectors = linalg.Eigen(q.h); q.values == nil {
		return nil
	}
	return q
}

// stiffened returns q with the curvature of the given coordinates raised so far
// that its minimum does not move along them.
func (q *quadratic) stiffened(w *window, coordinates []int) *quadratic {
	if len(coordinates) == 0 {
		return q
	}
	stiff := &quadratic{slope: q.slope, h: mat.DenseCopyOf(q.h), se: q.se}
	for _, i := range coordinates {
		u, _ := w.along(i)
		linalg.AddOuter(stiff.h, stiffness*(floats.Norm(q.values, 2)+floats.Norm(q.slope, 2)), u)
	}
	if stiff.values, stiff.vectors = linalg.Eigen(stiff.h); stiff.values == nil {
		return q
	}
	return stiff
}

// inverseRoot returns an r for which r·rᵀ is the inverse of a cautious Hessian:
// one with each curvature raised by its standard error, and by damping.
func (q *quadratic) inverseRoot(damping float64) *mat.Dense {
	r := mat.DenseCopyOf(q.vectors)
	r.Apply(func(_, j int, v float64) float64 {
		return v / math.Sqrt(2*math.Hypot(max(q.values[j], 0), q.se)+damping)
	}, r)
	return r
}

// solution is the minimum of a damped quadratic within some constraints.
type solution struct {
	z      []float64
	slope  []float64 // that is left when the constraints have pushed back
	active []convex.Cut
	ok     bool // the constraints can be met within the window
}

// solve minimises the damped quadratic over the set that separate describes, as
// for convex.Shortest. It changes variables so that this is a projection.
func (q *quadratic) solve(damping float64, separate func(z []float64) *convex.Cut) solution {
	root := q.inverseRoot(damping)
	free := linalg.Apply(root, linalg.Apply(root.T(), q.slope))
	floats.Scale(-1, free)
	at := func(u []float64) []float64 { return linalg.Along(free, 1, linalg.Apply(root, u)) }
	var cuts []*convex.Cut
	u, active, ok := convex.Shortest(len(free), func(u []float64) *convex.Cut {
		cut := separate(at(u))
		if cut == nil {
			return nil
		}
		cuts = append(cuts, cut)
		return &convex.Cut{Normal: linalg.Apply(root.T(), cut.Normal), Offset: cut.Offset - floats.Dot(cut.Normal, free), Tag: len(cuts) - 1}
	})
	s := solution{z: at(u), slope: slices.Clone(q.slope), ok: ok}
	for _, a := range active {
		cut := *cuts[a.Tag]
		cut.Multiplier = a.Multiplier
		floats.AddScaled(s.slope, cut.Multiplier, cut.Normal)
		s.active = append(s.active, cut)
	}
	return s
}

// minimum returns that of q within the window and the constraints. It raises
// the damping until the step fits, as Levenberg and Marquardt do.
func (q *quadratic) minimum(damping float64, separate func(z []float64) *convex.Cut) solution {
	s := q.solve(damping, separate)
	for range dampingRounds {
		length := floats.Norm(s.z, 2)
		if !(length > edge) {
			break
		}
		// This would be exact if the step lay along one eigenvector.
		damping += (length - 1) * max(-floats.Dot(s.slope, s.z)/square(length), damping)
		s = q.solve(damping, separate)
	}
	length := floats.Norm(s.z, 2)
	if s.ok = s.ok && length <= edge; length > 1 {
		floats.Scale(1/length, s.z)
	}
	return s
}

// The tags of cuts. A constraint's is the number of its output.
const (
	ofSet     = 0
	ofFailing = -1
)

// step sets the target of f, and reports whether anything but a box binds there.
// Idle coordinates go back to where they started.
func (m *full) step(f *fit, q *quadratic, centre []float64, idle []int, failing *convex.Cut, p *programme) (bound bool) {
	var s solution
	stiff := q.stiffened(&m.window, idle)
	damping := max(f.slope.se, resolution*floats.Norm(q.slope, 2)) // even a plane needs some
	// Broken constraints may be at odds with each other, and then less is asked.
	for share := 1.0; !s.ok && share > leastRestoring; share /= 2 {
		s = stiff.minimum(damping, func(z []float64) *convex.Cut {
			if failing != nil && floats.Dot(failing.Normal, z) > max(failing.Offset, 0)+feasibility {
				return &convex.Cut{Normal: failing.Normal, Offset: max(failing.Offset, 0), Tag: ofFailing}
			}
			if cut := m.violated(z, centre); cut != nil {
				return cut
			}
			return p.separate(z, share)
		})
		s.ok = s.ok || len(p.constraints) == 0
	}
	if !s.ok || !kernel.Finite(s.z) || !kernel.Finite(s.slope) {
		s = solution{z: make([]float64, m.dim), slope: q.slope}
	}
	f.target = m.window.point(s.z, centre)
	for _, i := range idle {
		f.target[i] = m.space.start[i]
	}
	m.settle(f.target)
	f.length, f.slope.value = floats.Norm(s.z, 2), floats.Norm(s.slope, 2)
	slope := q.slope
	for _, cut := range s.active {
		if bound = bound || cut.Tag != ofSet || !m.space.set.IsBox(); cut.Tag > 0 {
			slope = linalg.Along(slope, cut.Multiplier, cut.Normal)
		}
	}
	f.gain = max(-floats.Dot(slope, s.z)-floats.Dot(s.z, linalg.Apply(q.h, s.z)), 0)
	p.conclude(f, s)
	return bound
}

// settle moves x into the set, and exactly onto a face of a box that it all but touches.
func (m *full) settle(x []float64) {
	set := m.space.set
	for i, v := range x {
		x[i] = clamp(v, -convex.Far, convex.Far)
		for _, slack := range [...]float64{-snap, snap} {
			if near := v + slack*m.window.reach[i]; set.IsBox() && set.Clamp(i, near) != near {
				x[i] = near
			}
		}
	}
	set.Project(x)
}

// violated returns a cut between z and the feasible set, or nil if z is in it.
func (m *full) violated(z, centre []float64) *convex.Cut {
	if m.space.set == nil {
		return nil
	}
	x := m.window.point(z, centre)
	nearest := slices.Clone(x)
	m.space.set.Project(nearest)
	outward := linalg.Sub(x, nearest)
	worst := 0
	for i, v := range outward {
		if math.Abs(v)/m.window.reach[i] > math.Abs(outward[worst])/m.window.reach[worst] {
			worst = i
		}
	}
	if !(math.Abs(outward[worst]) > feasibility*m.window.reach[worst]+leastReach*math.Abs(x[worst])) {
		return nil
	}
	if m.space.set.IsBox() { // one face at a time, so that a few cuts are exact
		v := outward[worst]
		clear(outward)
		outward[worst] = v
	}
	normal := linalg.Apply(m.window.axes.T(), outward)
	size := floats.Norm(normal, 2)
	floats.Scale(1/size, normal)
	return &convex.Cut{Normal: normal, Offset: floats.Dot(outward, linalg.Sub(nearest, centre)) / size}
}

// failingRegion returns the half of the window that can be evaluated, or nil if
// the losses look scattered.
func failingRegion(valued, lost sample) *convex.Cut {
	if len(lost) < 2 {
		return nil
	}
	// The score test of a regression of loss on z.
	all := slices.Concat(valued, lost)
	dim := float64(len(all[0].z))
	rate := float64(len(lost)) / float64(len(all))
	normal := make([]float64, len(all[0].z))
	var variance float64
	for i, r := range all {
		excess := -rate
		if i >= len(valued) {
			excess++
		}
		floats.AddScaled(normal, excess, r.z)
		variance += rate * (1 - rate) * square(r.radius) / dim
	}
	size := floats.Norm(normal, 2)
	if !(size/math.Sqrt(variance) > math.Sqrt(dim)+significant) {
		return nil
	}
	floats.Scale(1/size, normal)
	// The edge is where most of the excess of losses lies beyond it.
	type mark struct{ at, excess float64 }
	marks := make([]mark, len(all))
	for i, r := range all {
		if marks[i] = (mark{floats.Dot(normal, r.z), -1}); i >= len(valued) {
			marks[i].excess = 1
		}
	}
	slices.SortFunc(marks, func(a, b mark) int { return int(math.Copysign(1, b.at-a.at)) })
	cut := &convex.Cut{Normal: normal, Offset: marks[0].at}
	var sum, best float64
	for i, m := range marks[:len(marks)-1] {
		if sum += m.excess; sum > best {
			best, cut.Offset = sum, marks[i+1].at
		}
	}
	cut.Offset -= failureMargin
	return cut
}
