package recursion

import (
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
)

// fading holds each coordinate's exponentially weighted mean of some values v,
//
//	( v_n + β·v_{n-1} + … + β^{n-1}·v_1 ) / ( 1 + β + … + β^{n-1} ).
//
// That is Adam's moving average with its correction of the first steps. A step
// looks at the new means first, and commits them once nothing can fail.
type fading struct {
	beta          float64
	mean, weight  []float64 // weight is the denominator
	next, weights []float64 // of the step in hand
}

// newFading returns nil if the named factor is 0.
func newFading(name string, beta float64, dim int) (*fading, error) {
	if !(beta >= 0 && beta < 1) {
		return nil, fail.Invalid("%s must be in [0, 1), not %v", name, beta)
	}
	if beta == 0 {
		return nil, nil
	}
	return &fading{beta, make([]float64, dim), make([]float64, dim), make([]float64, dim), make([]float64, dim)}, nil
}

// look returns the means that the values v of the coordinates on would give. No
// coordinate may be listed twice.
func (f *fading) look(v []float64, on []int) []float64 {
	f.next, f.weights = f.next[:len(v)], f.weights[:len(v)]
	for k, value := range v {
		i := coordinate(on, k)
		weight := float64(f.beta*f.weight[i]) + 1
		f.next[k], f.weights[k] = f.mean[i]+(value-f.mean[i])/weight, weight
	}
	return f.next
}

// commit keeps what look returned.
func (f *fading) commit(on []int) {
	for k, mean := range f.next {
		i := coordinate(on, k)
		f.mean[i], f.weight[i] = mean, f.weights[k]
	}
}

func (f *fading) state(c *codec.Codec) {
	c.Finite(f.mean, f.weight)
	if slices.Min(f.weight) < 0 {
		c.Fail("a moving average has a negative weight")
	}
}

// coordinate returns the one that element k of an observation belongs to.
func coordinate(on []int, k int) int {
	if on == nil {
		return k
	}
	return on[k]
}

// Smooth returns the direction, or under momentum its moving average.
func (r *Recursion) Smooth(direction []float64, on []int) []float64 {
	if r.momentum == nil {
		return direction
	}
	return r.momentum.look(direction, on)
}

// Fades reports whether momentum or forgetting is in use.
func (r *Recursion) Fades() bool { return r.momentum != nil || r.rms != nil }
