package sa

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
)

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
		if isNil(p) {
			return nil, invalid("set %d of the intersection is nil", i)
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
