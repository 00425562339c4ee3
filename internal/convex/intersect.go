package convex

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/kernel"
)

// The failures of a projection on an intersection.
var (
	ErrEmpty      = errors.New("the intersection is empty: its sets have no point in common")
	ErrUnresolved = errors.New("no point of the intersection was found: it is empty or nearly so, or a set of yours is not convex or its Project not exact")
)

// The margins at which a projection aims in turn, in rounding errors outside
// each boundary. The first is inside, so that the result is feasible however it
// is checked. The others give room to a set with no interior, and to a user's
// projection that is good to fewer digits.
var (
	builtInMargins = []float64{-2, 2, 0x1p6}
	foreignMargins = []float64{-2, 2, 0x1p6, 0x1p12, 0x1p20}
)

// cancellation is the factor by which a projection may shrink a point before it
// is repeated to remove its rounding errors, which are relative to the point.
const cancellation = 16

const (
	// leastSize is that of the smallest ball or simplex whose points can be
	// computed without underflow.
	leastSize = 1e-300
	// ballSlack is the distance outside a ball, relative to its radius, beyond
	// which a result is moved into it. Only a ball that is tiny beside the
	// coordinates of its centre is ever missed by that much.
	ballSlack = 1e-9
)

// Intersect returns the set of the points that are in all of sets, none of which
// may be nil or a general intersection. Unless two bounds cross, emptiness is
// found out by Project.
func Intersect(dim int, sets []*Set) (*Set, error) {
	switch len(sets) {
	case 0:
		return nil, nil
	case 1:
		return sets[0], nil
	}
	d := newDual(slices.Repeat([]float64{math.Inf(-1)}, dim), slices.Repeat([]float64{math.Inf(1)}, dim))
	var foreign []*Set
	var kinds []string
	var numbers []float64
	for _, s := range sets {
		if s.foreign {
			foreign = append(foreign, s)
		}
		if size := s.size(); size < leastSize {
			return nil, fmt.Errorf("a %s of size %v is too small to intersect; use larger units", s.kind, size)
		}
		d.restrict(s)
		kind, own := s.Identity()
		kinds, numbers = append(kinds, kind), append(numbers, own...)
	}
	for i, lo := range d.lower {
		if lo > d.upper[i] {
			return nil, fmt.Errorf("%w, since coordinate %d must be at least %v and at most %v", ErrEmpty, i, lo, d.upper[i])
		}
	}
	if len(d.constraints)+len(foreign) == 0 {
		return Box(d.lower, d.upper), nil
	}
	for _, c := range d.constraints {
		if c.bound != 0 {
			d.floor = min(d.floor, roundoff*max(math.Abs(c.bound), leastSize))
		}
	}
	in := &intersection{sets: sets, cutter: newCutter(d, foreign), margins: builtInMargins, trial: make([]float64, dim)}
	s := newSet("Intersect("+strings.Join(kinds, ", ")+")", numbers, dim, in.project)
	if foreign != nil {
		s.foreign, in.margins = true, foreignMargins
	}
	return s, nil
}

// size returns the radius of a ball or the sum of a simplex, and otherwise +Inf.
func (s *Set) size() float64 {
	if s.kind == kindBall || s.kind == kindSimplex {
		return s.numbers[len(s.numbers)-1]
	}
	return math.Inf(1)
}

// restrict adds the bounds and constraints of a built-in set.
func (d *dual) restrict(s *Set) {
	dim := len(d.x)
	switch s.kind {
	case kindBox:
		for i := range dim {
			d.lower[i], d.upper[i] = max(d.lower[i], s.Lower[i]), min(d.upper[i], s.Upper[i])
		}
	case kindBall:
		d.constraints = append(d.constraints, &constraint{centre: s.numbers[:dim], bound: s.numbers[dim], normal: make([]float64, dim)})
	case kindHalfSpace:
		d.constraints = append(d.constraints, halfSpace(s.numbers[:dim], s.numbers[dim]))
	case kindSimplex:
		for i := range dim {
			d.lower[i] = max(d.lower[i], 0)
		}
		for _, side := range [2]float64{1, -1} {
			d.constraints = append(d.constraints, &constraint{normal: slices.Repeat([]float64{side}, dim), bound: side * s.numbers[0], paired: true})
		}
	}
}

// intersection keeps nothing from one projection to the next but its buffers,
// so a run that is resumed takes the same path.
type intersection struct {
	sets    []*Set
	cutter  *cutter
	margins []float64
	trial   []float64
}

func (in *intersection) project(x []float64) error {
	for kernel.Finite(x) {
		if inside, err := in.holds(x); inside || err != nil {
			return err
		}
		before := floats.Norm(x, math.Inf(1))
		if err := in.solve(x); err != nil {
			return err
		}
		if cancellation*floats.Norm(x, math.Inf(1)) >= before {
			return in.enterTiny(x)
		}
	}
	return nil
}

// enterTiny moves x into a set that may be smaller than the solver's tolerance,
// if that leaves x in every set.
func (in *intersection) enterTiny(x []float64) error {
	atFloor := ballSlack*floats.Norm(x, math.Inf(1)) < in.cutter.floor
	for _, s := range in.sets {
		missedBall := s.kind == kindBall && floats.Distance(x, s.numbers[:len(x)], 2) > (1+ballSlack)*s.size()
		mayMiss := missedBall || s.foreign && atFloor
		if !mayMiss {
			continue
		}
		near := slices.Clone(x)
		s.Project(near)
		if err := s.Err(); err != nil {
			return err
		}
		inside, err := in.holds(near)
		if inside {
			copy(x, near)
		}
		if inside || err != nil {
			return err
		}
	}
	return nil
}

// holds reports whether every set leaves x as it is.
func (in *intersection) holds(x []float64) (bool, error) {
	copy(in.trial, x)
	for _, s := range in.sets {
		moved := s.Project(in.trial)
		if moved || s.err != nil {
			return false, s.Err()
		}
	}
	return true, nil
}

// solve projects x at the first margin that leaves room.
func (in *intersection) solve(x []float64) (err error) {
	for _, in.cutter.margin = range in.margins {
		err = in.cutter.project(x)
		if !errors.Is(err, ErrEmpty) && !errors.Is(err, ErrUnresolved) {
			break
		}
	}
	return err
}
