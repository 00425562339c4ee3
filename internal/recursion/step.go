package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/vec"
)

// SafeStep is a length that cannot make a finite iterate overflow.
const SafeStep = 1e290

// Extent says how much of the function an observation covers.
type Extent uint8

// The extents.
const (
	Whole   Extent = iota // every coordinate
	Sparse                // the listed coordinates, and the others are zero
	Partial               // the listed coordinates, and the others are unknown
	drawn                 // every coordinate, but only the one listed is used
)

// Chooses reports whether a step on a whole observation needs Choose.
func (r *Recursion) Chooses() bool { return r.distributed || r.separate }

// Choose lists the coordinates that a whole observation moves: the one that is
// drawn, or else all. It cuts y and the direction down to them.
func (r *Recursion) Choose(y, direction []float64) (_, _ []float64, on []int, _ Extent, err error) {
	if !r.distributed {
		return y, direction, r.all, Whole, nil
	}
	if r.Target == nil { // Shape has checked y if there is one
		err = r.checkObserved(y, nil)
	}
	on = r.Draw()
	return y[on[0]:][:1], direction[on[0]:][:1], on, drawn, err
}

// Draw returns the one coordinate that the next distributed step changes.
func (r *Recursion) Draw() []int {
	r.drawn[0] = r.picker.At(*r.Seed, stream.Coordinate, uint64(r.steps)).IntN(len(r.X.Data))
	return r.drawn[:]
}

// LastDrawn returns the coordinate of the last distributed step, or else nil.
func (r *Recursion) LastDrawn() []int {
	if r.distributed {
		return r.drawn[:]
	}
	return nil
}

// Size returns γ_t, or with local clocks the largest of the coordinates' sizes.
func (r *Recursion) Size(on []int) (float64, error) {
	var gamma float64
	switch {
	case r.formula != nil:
		gamma = r.formula.Size()
	case r.clocks != nil:
		return r.clocks.look(on, r.steps+1)
	default:
		gamma = r.sizes.Size()
	}
	if !vec.NonNegative(gamma) {
		return 0, badSize("Config.Schedule", r.steps+1, gamma)
	}
	return gamma, nil
}

// Descend subtracts γ times the direction from the iterate. If there is a Set, the
// result waits in Next for Project.
func (r *Recursion) Descend(gamma float64, direction []float64) error {
	if !kernel.Step(r.Next.Data, r.X.Data, direction, gamma) {
		return r.overflow(r.Y.Data, nil)
	}
	if r.Set == nil {
		r.X, r.Next = r.Next, r.X
	}
	return nil
}

// DescendOn is Descend in the listed coordinates, each with its own size if it has
// one. In a box the step is taken in place, since nothing can fail after it.
func (r *Recursion) DescendOn(gamma float64, direction, y []float64, on []int) error {
	if r.squares != nil || r.rms != nil {
		if !below(safeFactor, 1, y) || max(gamma, 1)*max(r.Gain.largest, 1) >= safeFactor {
			return r.tooLarge(y, on)
		}
	} else if !below(SafeStep, gamma, direction) {
		return r.overflow(y, on)
	}
	x := r.X.Data
	if !r.Set.IsBox() {
		x = r.Next.Data
		copy(x, r.X.Data)
	}
	if r.separate {
		sizes := r.sizeEach(gamma, y, on)
		// Momentum can outlast the squares that are meant to keep it in scale.
		if r.rms != nil && !productsBelow(SafeStep, sizes, direction) {
			return r.overflow(y, on)
		}
		for k, size := range sizes {
			x[on[k]] -= float64(size * direction[k])
		}
		return nil
	}
	for k, i := range on {
		x[i] -= float64(gamma * direction[k])
	}
	return nil
}

// below reports whether every |a·x_k| is less than the limit.
func below(limit, a float64, x []float64) bool {
	for _, v := range x {
		if !(math.Abs(a*v) < limit) {
			return false
		}
	}
	return true
}

// productsBelow reports whether every |a_k·x_k| is less than the limit.
func productsBelow(limit float64, a, x []float64) bool {
	for k, v := range x {
		if !(math.Abs(a[k]*v) < limit) {
			return false
		}
	}
	return true
}

// sizeEach returns the step sizes of the coordinates on, which it keeps in r.each.
func (r *Recursion) sizeEach(gamma float64, y []float64, on []int) []float64 {
	sizes := slices.Grow(r.each[:0], len(on))[:len(on)]
	r.each = sizes
	if r.clocks != nil {
		gamma = 1 // each coordinate's own comes in below
	}
	switch {
	case r.squares != nil:
		r.squares.observe(sizes, gamma, y, on)
	case r.rms != nil:
		r.rms.look(sizes, gamma, y, on)
	default:
		for k := range sizes {
			sizes[k] = gamma
		}
	}
	if r.clocks != nil {
		floats.Mul(sizes, r.clocks.sizes)
	}
	return sizes
}

// Project applies Π to the point that Descend made, which is then the iterate.
func (r *Recursion) Project(on []int) error {
	if on != nil && r.Set.IsBox() {
		r.clamp(on)
		return nil
	}
	moved := r.Set.Project(r.Next.Data)
	if err := fail.Projection(r.Set, r.steps+1); err != nil {
		return err
	}
	if moved {
		if !kernel.Finite(r.Next.Data) {
			return r.overflow(nil, nil)
		}
		r.projected = r.steps + 1
	}
	r.X, r.Next = r.Next, r.X
	return nil
}

func (r *Recursion) clamp(on []int) {
	x := r.X.Data
	for _, i := range on {
		if inside := r.Set.Clamp(i, x[i]); inside != x[i] {
			x[i], r.projected = inside, r.steps+1
		}
	}
}

// Count counts the step.
func (r *Recursion) Count(gamma float64) {
	r.steps++
	r.Pace.Clock += gamma
	if r.formula != nil {
		r.formula.t++
	}
}

// Remembers reports whether a step needs Remember.
func (r *Recursion) Remembers() bool { return r.formula == nil || r.Fades() || r.Pace.Learning() }

// Remember enters the step in the pace, in the moving averages, and in a schedule that watches
// the observations.
func (r *Recursion) Remember(direction, y []float64, on []int, e Extent) {
	if r.Pace.Learning() {
		r.Pace.learn(direction)
	}
	if r.momentum != nil {
		r.momentum.commit(on)
	}
	if r.rms != nil {
		r.rms.commit(y, on)
	}
	switch {
	case r.formula != nil:
	case r.clocks != nil:
		r.clocks.tick(y, on)
	case r.calibrated != nil && r.calibrated.left > 0:
		r.calibrated.measure(direction)
	case e == Whole || e == drawn:
		AdvanceOn(r.base(), &r.Y.Vec, r.keep(on))
	default:
		AdvanceOn(r.base(), &r.scatter(y, on).Vec, r.keep(on))
		for _, i := range on {
			r.spread.Data[i] = 0
		}
	}
}

// keep returns a copy of on. Passing on itself to an interface would force every
// sparse caller's list onto the heap.
func (r *Recursion) keep(on []int) []int {
	if on == nil {
		return nil
	}
	r.listed = append(r.listed[:0], on...)
	return r.listed
}

// scatter returns the vector that is y in the coordinates on, and zero
// elsewhere. The caller must clear it again.
func (r *Recursion) scatter(y []float64, on []int) *vec.Buffer {
	for k, i := range on {
		r.spread.Data[i] += y[k]
	}
	return r.spread
}
