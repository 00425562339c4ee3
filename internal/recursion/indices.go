package recursion

import (
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
)

// CheckIndices checks a list of coordinates that goes with a number of values.
func CheckIndices(indices []int, values, dim int) error {
	if len(indices) != values {
		return fail.Invalid("there are %d indices for %d values", len(indices), values)
	}
	for _, i := range indices {
		if uint(i) >= uint(dim) {
			return BadCoordinate(i, dim)
		}
	}
	return nil
}

// Gather sets dst[k] to x[indices[k]].
func Gather(dst, x []float64, indices []int) error {
	if len(dst) != len(indices) {
		return CheckIndices(indices, len(dst), len(x))
	}
	for k, i := range indices {
		if uint(i) >= uint(len(x)) {
			return BadCoordinate(i, len(x))
		}
		dst[k] = x[i]
	}
	return nil
}

// BadCoordinate refuses an index.
func BadCoordinate(i, dim int) error { return fail.Invalid("coordinate %d is outside [0, %d)", i, dim) }

// TakesSome returns an error unless a step can observe only some coordinates.
func (r *Recursion) TakesSome() error {
	switch {
	case r.X == nil:
		return fail.ErrUnmade
	case r.Gain.Mixes():
		return ErrMixingGain
	}
	return nil
}

// XAt gathers coordinates of the iterate. A step in the same coordinates usually
// follows, so it also starts to fetch what that step will need from memory.
func (r *Recursion) XAt(dst []float64, indices []int) error {
	if r.X == nil {
		return fail.ErrUnmade
	}
	err := Gather(dst, r.X.Data, indices)
	kernel.Prefetch(r.squares, indices)
	if r.penalty != nil {
		kernel.Prefetch(r.penalty.of, indices)
	}
	return err
}
