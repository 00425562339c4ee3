package sa

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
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
		if vec.IsNil(v) {
			return slices.Repeat([]float64{open}, dim), nil
		}
		return vec.Own(name, v, dim)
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
			return nil, fail.Invalid("the Box's bounds are crossed or empty in coordinate %d: Lower is %v and Upper is %v", i, lo, hi)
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
	if !vec.Positive(b.Radius) {
		return nil, fail.Invalid("Ball.Radius must be positive and finite, not %v", b.Radius)
	}
	if vec.IsNil(b.Center) {
		return convex.Ball(make([]float64, dim), b.Radius), nil
	}
	centre, err := vec.OwnFinite("Ball.Center", b.Center, dim)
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
	if !vec.NonNegative(s.Sum) {
		return nil, fail.Invalid("Simplex.Sum must be positive and finite, not %v", s.Sum)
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
	normal, err := vec.OwnFinite("HalfSpace.Normal", h.Normal, dim)
	if err != nil {
		return nil, err
	}
	if floats.Norm(normal, 1) == 0 {
		return nil, fail.Invalid("HalfSpace.Normal is zero")
	}
	if !vec.Finite(h.Offset) {
		return nil, fail.Invalid("HalfSpace.Offset must be finite, not %v", h.Offset)
	}
	return convex.HalfSpace(normal, h.Offset), nil
}

// Intersect returns the set of the points that are in all of sets, which may be
// built-in sets, your own, or other intersections. With none it is the whole
// space. Its Project finds the nearest such point, which projecting on one set
// after another does not.
//
// The result is exact but for rounding, except that a curved set of your own
// may leave it off by about 1e-7 of the point's size, along the boundary, and
// that sets which meet at a thin angle magnify rounding. It is in every set.
// With sets of your own, or where the intersection has no interior, as with an
// equality given as two half-spaces, that holds within rounding. The bounds of
// a [Box] always hold exactly.
//
// If the sets have no point in common, Project and the constructor of any
// process return [ErrInvalid].
func Intersect(sets ...Projection) Projection {
	var all intersection
	for _, p := range sets {
		if inner, ok := p.(*intersection); ok {
			all.sets = append(all.sets, inner.sets...)
		} else {
			all.sets = append(all.sets, p)
		}
	}
	return &all
}

type intersection struct {
	sets []Projection // none of which is an intersection
}

// Project implements [Projection].
func (in *intersection) Project(x *mat.VecDense) error { return project(in, x) }

func (in *intersection) set(dim int) (*convex.Set, error) {
	sets := make([]*convex.Set, len(in.sets))
	for i, p := range in.sets {
		if vec.IsNil(p) {
			return nil, fail.Invalid("set %d of the intersection is nil", i)
		}
		var err error
		if sets[i], err = newSet(p, dim); err != nil {
			return nil, fmt.Errorf("%w (in set %d of the intersection)", err, i)
		}
	}
	set, err := convex.Intersect(dim, sets)
	if err != nil {
		return nil, fmt.Errorf("sa: %w: %w", ErrInvalid, err)
	}
	return set, nil
}

// newSet checks p and returns a private copy of its set.
func newSet(p Projection, dim int) (*convex.Set, error) {
	if p == nil {
		return nil, nil
	}
	if vec.IsNil(p) {
		return nil, fail.Invalid("Config.Projection holds a nil %T", p)
	}
	// A user's type that embeds one of these must keep its own Project.
	switch p.(type) {
	case Box, *Box, Ball, *Ball, Simplex, *Simplex, HalfSpace, *HalfSpace, *intersection:
		return p.(interface {
			set(dim int) (*convex.Set, error)
		}).set(dim)
	}
	b := vec.NewBuffer(dim)
	return convex.Func(dim, func(x []float64) error {
		copy(b.Data, x)
		if err := b.Settle(p.Project(&b.Vec)); err != nil {
			return err
		}
		if i := vec.FirstNonFinite(b.Data); i >= 0 {
			return fmt.Errorf("%w: it set element %d to %v", ErrInvalid, i, b.Data[i])
		}
		copy(x, b.Data)
		return nil
	}), nil
}

// feasible returns a copy of the named point projected by p, and p's set.
func feasible(name string, v mat.Vector, p Projection) ([]float64, *convex.Set, error) {
	x, err := vec.OwnPoint(name, v)
	if err != nil {
		return nil, nil, err
	}
	set, err := newSet(p, len(x))
	if err != nil {
		return nil, nil, err
	}
	set.Project(x)
	if vec.FirstNonFinite(x) >= 0 {
		return nil, nil, fail.Invalid("%s is too large to project", name)
	}
	return x, set, fail.Projection(set, 0)
}

func project(p Projection, v *mat.VecDense) error {
	x, _, err := feasible("the point", v, p)
	if err != nil {
		return err
	}
	return vec.Write(v, x)
}

// needRoom checks that there is room for probes in the set around x.
func needRoom(s *convex.Set, x []float64) error {
	roomy := s.Roomy(x)
	if err := fail.Projection(s, 0); err != nil || roomy {
		return err
	}
	return fail.Invalid("the Projection's set has no interior, so there is no room for a probe; leave out fixed or dependent coordinates")
}
