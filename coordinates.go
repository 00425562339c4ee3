package sa

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file holds the end of update for steps whose coordinates are not all
// treated alike: only some move, or each has a size or a penalty of its own.

// rest says what a step knows of the coordinates that its observation leaves out.
type rest bool

const (
	known      rest = true  // there are none, or their elements are zero
	unobserved rest = false // nothing
)

// separate reports whether cfg has a part that treats each coordinate on its own.
func (cfg *Config) separate() bool {
	return cfg.AdaGrad || cfg.LocalClocks || cfg.L1 != 0 || cfg.L2 != 0
}

func (r *recursion) initSeparate(cfg Config) (err error) {
	if r.separate = cfg.separate(); !r.separate {
		return nil
	}
	const parts = "Config.AdaGrad, LocalClocks, L1 and L2 treat each coordinate on its own, so they need "
	switch {
	case r.gain.mixes():
		return invalid(parts + "a diagonal Config.Gain")
	case !r.set.IsBox():
		return invalid(parts + "a Box as the Projection; on any other set the iterate would rest at the wrong point")
	}
	dim := len(r.x.data)
	r.all = make([]int, dim)
	for i := range r.all {
		r.all[i] = i
	}
	if cfg.AdaGrad {
		r.squares = newAdaGrad(dim)
		r.pace.speed = r.gain.largest // which bounds its steps, however small y is
	}
	if cfg.LocalClocks {
		if r.clocks, err = newClocks(r.sizes, dim); err != nil {
			return err
		}
		r.sizes = r.clocks
	}
	r.penalty, err = newPenalty(cfg.L1, cfg.L2, r.x.data)
	return err
}

// stepEach finishes a step in the coordinates on, or else in the one that is
// drawn, or else in all. It writes in place, so all that can fail comes first.
func (r *recursion) stepEach(gamma float64, direction, y []float64, on []int, others rest) (err error) {
	whole := on == nil
	switch {
	case !whole:
	case r.distributed:
		if err := r.checkObserved(y, nil); err != nil && r.target == nil {
			return err
		}
		on, others = r.draw(), unobserved
		direction, y = direction[on[0]:][:1], y[on[0]:][:1]
	default:
		on = r.all
	}
	if r.clocks != nil {
		if gamma, err = r.clocks.look(on, r.steps+1); err != nil {
			return err
		}
	}
	// Nothing below may overflow.
	if r.squares != nil {
		if !below(safeFactor, 1, y) || max(gamma, 1)*max(r.gain.largest, 1) >= safeFactor {
			return r.tooLarge(y, on)
		}
	} else if !below(safeStep, gamma, direction) {
		return r.overflow(y, on)
	}
	x := r.x.data
	if !r.set.IsBox() { // the projection may fail, and may move every coordinate
		x = r.next.data
		copy(x, r.x.data)
	}
	if r.separate {
		for k, size := range r.sizeEach(gamma, y, on) {
			x[on[k]] -= float64(size * direction[k]) // x_i − γ_{t,i} · A_ii · φ(y − b)_i
		}
	} else {
		for k, i := range on {
			x[i] -= float64(gamma * direction[k])
		}
	}
	if r.penalty != nil {
		r.shrink(x, y, on, others) // prox(…)
	}
	if r.set != nil {
		if err := r.acceptEach(on); err != nil { // Π(…)
			return err
		}
	}
	r.steps++
	r.pace.note(gamma, direction)
	if f, ok := r.sizes.(*formula); ok {
		f.t++
	} else {
		r.advanceEach(y, on, whole)
	}
	return nil
}

// sizeEach returns the step sizes of the coordinates on, which it keeps in r.each.
func (r *recursion) sizeEach(gamma float64, y []float64, on []int) []float64 {
	sizes := slices.Grow(r.each[:0], len(on))[:len(on)]
	switch r.each = sizes; {
	case r.squares != nil && r.clocks != nil:
		r.squares.observe(sizes, 1, y, on)
		floats.Mul(sizes, r.clocks.sizes)
	case r.squares != nil:
		r.squares.observe(sizes, gamma, y, on)
	case r.clocks != nil:
		copy(sizes, r.clocks.sizes)
	default:
		for k := range sizes {
			sizes[k] = gamma
		}
	}
	return sizes
}

// acceptEach projects after a step in the coordinates on.
func (r *recursion) acceptEach(on []int) error {
	if !r.set.IsBox() {
		return r.accept()
	}
	for _, i := range on {
		if inside := r.set.Clamp(i, r.x.data[i]); inside != r.x.data[i] {
			r.x.data[i], r.projected = inside, r.steps+1
		}
	}
	return nil
}

// below reports whether every |a·x_k| is less than the limit.
func below(limit, a float64, x []float64) bool {
	for _, v := range x {
		if v *= a; !(v < limit && v > -limit) {
			return false
		}
	}
	return true
}

// advanceEach advances a schedule that watches the observations. If whole is
// set, r.y holds that of every coordinate.
func (r *recursion) advanceEach(y []float64, on []int, whole bool) {
	switch {
	case r.clocks != nil:
		r.clocks.tick(y, on)
	case whole:
		advanceOn(r.sizes, &r.y.vec, on)
	default:
		advanceOn(r.sizes, &r.scatter(y, on).vec, on)
		for _, i := range on {
			r.spread.data[i] = 0
		}
	}
}

// scatter returns the vector that is y in the coordinates on, and zero
// elsewhere. The caller must clear it again.
func (r *recursion) scatter(y []float64, on []int) *buffer {
	for k, i := range on {
		r.spread.data[i] += y[k]
	}
	return r.spread
}
