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
	q.values, q.vectors = linalg.Eigen(q.h)
	if q.values == nil {
		return nil
	}
	return q
}

// without returns q with no slope and no curvature along some directions, which
// need not be orthogonal. A window that is shaped by it stays aligned with them.
func (q quadratic) without(directions [][]float64) *quadratic {
	if len(directions) == 0 {
		return &q
	}
	rest := linalg.New(len(q.slope))
	shiftDiagonal(rest, 1)
	for _, u := range directions {
		u = linalg.Apply(rest, u)
		linalg.AddOuter(rest, -1/floats.Dot(u, u), u)
	}
	h := linalg.Sandwich(rest, q.h)
	if values, vectors := linalg.Eigen(h); values != nil {
		q.slope, q.h, q.values, q.vectors = linalg.Apply(rest, q.slope), h, values, vectors
	}
	return &q
}

// stiffened returns q with its curvature along some unit vectors raised so far that
// its minimum does not move along them.
func (q quadratic) stiffened(directions [][]float64) *quadratic {
	if len(directions) == 0 {
		return &q
	}
	h := mat.DenseCopyOf(q.h)
	for _, u := range directions {
		linalg.AddOuter(h, stiffness*(floats.Norm(q.values, 2)+floats.Norm(q.slope, 2)), u)
	}
	if values, vectors := linalg.Eigen(h); values != nil {
		q.h, q.values, q.vectors = h, values, vectors
	}
	return &q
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

// region is where a step may go.
type region struct {
	radius float64
	// separate describes a convex set, as for convex.Shortest.
	separate func(z []float64) *convex.Cut
	// elastic constraints may be broken, at a price.
	elastic []constraint
}

// solution is the minimum of a damped quadratic within a region.
type solution struct {
	z     []float64
	slope []float64 // that is left when the constraints have pushed back
	// active holds the cuts that push. The Tag of a constraint's is its output.
	active []convex.Cut
}

// solve minimises the damped quadratic in the region, whatever its radius. It
// changes variables so that this is a projection, with one more variable for the
// violation of each elastic constraint.
func (q *quadratic) solve(damping float64, r region) solution {
	dim, root := len(q.slope), q.inverseRoot(damping)
	free := linalg.Apply(root, linalg.Apply(root.T(), q.slope))
	floats.Scale(-1, free)
	at := func(u []float64) []float64 { return linalg.Along(free, 1, linalg.Apply(root, u[:dim])) }
	var cuts []*convex.Cut
	u, active, _ := convex.Shortest(dim+len(r.elastic), func(u []float64) *convex.Cut {
		z, give := at(u), make([]float64, len(r.elastic))
		cut := r.separate(z)
		for k, c := range r.elastic {
			if cut == nil && floats.Dot(c.Normal, z)-c.softness*u[dim+k] > c.Offset+feasibility {
				cut, give[k] = &c.Cut, -c.softness
			}
		}
		if cut == nil {
			return nil
		}
		cuts = append(cuts, cut)
		normal := append(linalg.Apply(root.T(), cut.Normal), give...)
		return &convex.Cut{Normal: normal, Offset: cut.Offset - floats.Dot(cut.Normal, free), Tag: len(cuts) - 1}
	})
	s := solution{z: at(u), slope: slices.Clone(q.slope)}
	for _, a := range active {
		cut := *cuts[a.Tag]
		cut.Multiplier = a.Multiplier
		floats.AddScaled(s.slope, cut.Multiplier, cut.Normal)
		s.active = append(s.active, cut)
	}
	return s
}

// minimum returns that of q within the region. It raises the damping until the
// step fits, as Levenberg and Marquardt do.
func (q *quadratic) minimum(damping float64, r region) solution {
	s := q.solve(damping, r)
	length := floats.Norm(s.z, 2) / r.radius
	for round := 0; round < dampingRounds && length > edge; round++ {
		// This would be exact if the step lay along one eigenvector.
		damping += (length - 1) * max(-floats.Dot(s.slope, s.z)/square(length*r.radius), damping)
		s = q.solve(damping, r)
		length = floats.Norm(s.z, 2) / r.radius
	}
	if !kernel.Finite(s.z) || !kernel.Finite(s.slope) {
		return solution{z: make([]float64, len(s.z)), slope: q.slope}
	}
	floats.Scale(1/max(length, 1), s.z)
	return s
}
