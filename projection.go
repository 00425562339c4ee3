package sa

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
)

// A Projection is a closed convex set, given by the map to its nearest point.
type Projection interface {
	// Project replaces x by the point of the set nearest to it in Euclidean
	// distance. It must leave a point of the set as it is, and must not keep
	// x. A process never calls it concurrently.
	Project(x *mat.VecDense) error
}

// ProjectionFunc makes a function a [Projection].
type ProjectionFunc func(x *mat.VecDense) error

// Project implements [Projection].
func (f ProjectionFunc) Project(x *mat.VecDense) error { return f(x) }

// Box is the set Lower ≤ x ≤ Upper.
type Box struct {
	// Lower and Upper may hold infinities. Nil means no bound on that side.
	Lower, Upper mat.Vector
}

// Project implements [Projection].
func (b Box) Project(x *mat.VecDense) error { return project(b, x) }

func (b Box) set(dim int) (*convex.Set, error) {
	side := func(name string, v mat.Vector, open float64) ([]float64, error) {
		if isNil(v) {
			return slices.Repeat([]float64{open}, dim), nil
		}
		return own(name, v, dim)
	}
	lower, err := side("Box.Lower", b.Lower, math.Inf(-1))
	if err != nil {
		return nil, err
	}
	upper, err := side("Box.Upper", b.Upper, math.Inf(1))
	if err != nil {
		return nil, err
	}
	for i, lo := range lower {
		if hi := upper[i]; !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return nil, invalid("the Box's bounds are crossed or empty in coordinate %d: Lower is %v and Upper is %v", i, lo, hi)
		}
	}
	return convex.Box(lower, upper), nil
}

// Ball is the set ‖x − Center‖ ≤ Radius.
type Ball struct {
	// Center is the origin if nil.
	Center mat.Vector
	// Radius must be positive.
	Radius float64
}

// Project implements [Projection].
func (b Ball) Project(x *mat.VecDense) error { return project(b, x) }

func (b Ball) set(dim int) (*convex.Set, error) {
	if !positive(b.Radius) {
		return nil, invalid("Ball.Radius must be positive and finite, not %v", b.Radius)
	}
	if isNil(b.Center) {
		return convex.Ball(make([]float64, dim), b.Radius), nil
	}
	centre, err := ownFinite("Ball.Center", b.Center, dim)
	if err != nil {
		return nil, err
	}
	return convex.Ball(centre, b.Radius), nil
}

// Simplex is the set of x ≥ 0 whose elements add up to Sum, within rounding. It
// has no interior, so [KieferWolfowitz] refuses it, but [Minimize] works on it.
type Simplex struct {
	// Sum must not be negative. 0 means 1.
	Sum float64
}

// Project implements [Projection].
func (s Simplex) Project(x *mat.VecDense) error { return project(s, x) }

func (s Simplex) set(dim int) (*convex.Set, error) {
	if !nonNegative(s.Sum) {
		return nil, invalid("Simplex.Sum must be positive and finite, not %v", s.Sum)
	}
	if s.Sum == 0 {
		s.Sum = 1
	}
	return convex.Simplex(dim, s.Sum), nil
}

// HalfSpace is the set Normalᵀx ≤ Offset.
type HalfSpace struct {
	// Normal points out of the set. It must not be zero.
	Normal mat.Vector
	Offset float64
}

// Project implements [Projection].
func (h HalfSpace) Project(x *mat.VecDense) error { return project(h, x) }

func (h HalfSpace) set(dim int) (*convex.Set, error) {
	normal, err := ownFinite("HalfSpace.Normal", h.Normal, dim)
	if err != nil {
		return nil, err
	}
	if floats.Norm(normal, 1) == 0 {
		return nil, invalid("HalfSpace.Normal is zero")
	}
	if !finite(h.Offset) {
		return nil, invalid("HalfSpace.Offset must be finite, not %v", h.Offset)
	}
	return convex.HalfSpace(normal, h.Offset), nil
}

// newSet checks p and returns a private copy of its set.
func newSet(p Projection, dim int) (*convex.Set, error) {
	if p == nil {
		return nil, nil
	}
	if isNil(p) {
		return nil, invalid("Config.Projection holds a nil %T", p)
	}
	// A user's type that embeds one of these must keep its own Project.
	switch p.(type) {
	case Box, *Box, Ball, *Ball, Simplex, *Simplex, HalfSpace, *HalfSpace, *intersection:
		return p.(interface {
			set(dim int) (*convex.Set, error)
		}).set(dim)
	}
	b := newBuffer(dim)
	return convex.Func(dim, func(x []float64) error {
		copy(b.data, x)
		if err := b.settle(p.Project(&b.vec)); err != nil {
			return err
		}
		if i := firstNonFinite(b.data); i >= 0 {
			return fmt.Errorf("%w: it set element %d to %v", ErrInvalid, i, b.data[i])
		}
		copy(x, b.data)
		return nil
	}), nil
}

// feasible returns a copy of the named point projected by p, and p's set.
func feasible(name string, v mat.Vector, p Projection) ([]float64, *convex.Set, error) {
	if isNil(v) || v.Len() == 0 {
		return nil, nil, invalid("%s is empty", name)
	}
	x, err := ownFinite(name, v, v.Len())
	if err != nil {
		return nil, nil, err
	}
	set, err := newSet(p, len(x))
	if err != nil {
		return nil, nil, err
	}
	set.Project(x)
	if firstNonFinite(x) >= 0 {
		return nil, nil, invalid("%s is too large to project", name)
	}
	return x, set, setErr(set, 0)
}

func project(p Projection, v *mat.VecDense) error {
	x, _, err := feasible("the point", v, p)
	if err != nil {
		return err
	}
	return write(v, x)
}

// setErr returns the failure, if any, of a user's projection or an intersection.
func setErr(s *convex.Set, step int) error {
	switch err := s.Err(); {
	case err == nil:
		return nil
	case errors.Is(err, convex.ErrEmpty), errors.Is(err, convex.ErrUnresolved):
		return fmt.Errorf("sa: %w: %w", ErrInvalid, err)
	default:
		return blame("projection", step, err)
	}
}

// needRoom checks that there is room for probes in the set around x.
func needRoom(s *convex.Set, x []float64) error {
	roomy := s.Roomy(x)
	if err := setErr(s, 0); err != nil || roomy {
		return err
	}
	return invalid("the Projection's set has no interior, so there is no room for a probe; leave out fixed or dependent coordinates")
}
