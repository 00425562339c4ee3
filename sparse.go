package sa

import "github.com/sa/sa/internal/kernel"

// smallDim is the dimension up to which averaging a whole iterate costs about as
// much as keeping track of the coordinates that changed.
const smallDim = 64

// UpdateSparse takes one step with the observation that is y[k] in coordinate
// indices[k] and zero elsewhere, such as the gradient on a sparse row of data.
// The indices may come in any order, and one that is repeated is stepped twice.
//
// Only those coordinates move, so a coordinate pays the L1 and L2 penalties of
// the steps that passed it by when it is next listed. The cost is O(len(y)),
// except with a Projection other than a Box or a user's Transform. The Gain
// must be diagonal, and Target and Distributed do not apply.
func (p *RobbinsMonro) UpdateSparse(indices []int, y []float64) error {
	switch {
	case p.design == nil:
		return errUnmade
	case p.gain.mixes():
		return errMixingGain
	case p.target != nil:
		return invalid("with Config.Target, y − b is not sparse; subtract the target from the observation yourself, or use UpdateCoordinate")
	case p.distributed:
		return invalid("Config.Distributed draws the coordinate of each step, and UpdateSparse names them; use one of the two")
	}
	if err := checkIndices(indices, len(y), len(p.x.data)); err != nil {
		return err
	}
	if indices == nil {
		indices = []int{} // to update, nil means all
	}
	if err := p.update(y, indices, known); err != nil {
		return err
	}
	p.used()
	return nil
}

func checkIndices(indices []int, values, dim int) error {
	if len(indices) != values {
		return invalid("there are %d indices for %d values", len(indices), values)
	}
	for _, i := range indices {
		if uint(i) >= uint(dim) {
			return badCoordinate(i, dim)
		}
	}
	return nil
}

// XAt sets dst[k] to coordinate indices[k] of the iterate, in O(len(dst)).
func (r *recursion) XAt(dst []float64, indices []int) error {
	if r.x == nil {
		return errUnmade
	}
	err := gather(dst, r.x.data, indices)
	// A step in the same coordinates usually follows. What it needs can be on
	// its way from memory while the caller works out the observation.
	kernel.Prefetch(r.squares, indices)
	if r.penalty != nil {
		kernel.Prefetch(r.penalty.of, indices)
	}
	return err
}

func gather(dst, x []float64, indices []int) error {
	if len(dst) != len(indices) {
		return checkIndices(indices, len(dst), len(x))
	}
	for k, i := range indices {
		if uint(i) >= uint(len(x)) {
			return badCoordinate(i, len(x))
		}
		dst[k] = x[i]
	}
	return nil
}

// UpdateCoordinate is [RobbinsMonro.UpdateCoordinate] followed by averaging,
// at the cost given for [PolyakRuppert.UpdateSparse].
func (p *PolyakRuppert) UpdateCoordinate(i int, y float64) error {
	switch inner := p.inner.(type) {
	case nil:
		return errUnmade
	case *RobbinsMonro:
		return p.afterSparse([]int{i}, inner.UpdateCoordinate(i, y))
	case interface{ UpdateCoordinate(int, float64) error }:
		return p.after(inner.UpdateCoordinate(i, y))
	}
	return invalid("%T has no UpdateCoordinate method", p.inner)
}

// UpdateSparse is [RobbinsMonro.UpdateSparse] followed by averaging. The average
// is that of whole iterates, but its amortised cost is O(len(y)) if the averaged
// process is a RobbinsMonro.
func (p *PolyakRuppert) UpdateSparse(indices []int, y []float64) error {
	switch inner := p.inner.(type) {
	case nil:
		return errUnmade
	case *RobbinsMonro:
		p.mean.Expect(indices)
		return p.afterSparse(indices, inner.UpdateSparse(indices, y))
	case interface{ UpdateSparse([]int, []float64) error }:
		// Passing the arguments themselves would force every caller's onto the heap.
		p.on, p.y = append(p.on[:0], indices...), append(p.y[:0], y...)
		return p.after(inner.UpdateSparse(p.on, p.y))
	}
	return invalid("%T has no UpdateSparse method", p.inner)
}

// afterSparse is after for a step in the given coordinates.
func (p *PolyakRuppert) afterSparse(on []int, err error) error {
	if err != nil || p.skip > 0 || len(p.x) <= smallDim || !p.base.set.IsBox() {
		return p.after(err)
	}
	p.mean.AddSparse(p.base.x.data, on, p.base.steps)
	return nil
}

// XAt is [RobbinsMonro.XAt] for the averaged process. It costs O(d) if that is a
// user's.
func (p *PolyakRuppert) XAt(dst []float64, indices []int) error {
	if p.inner == nil {
		return errUnmade
	}
	if p.base != nil {
		return p.base.XAt(dst, indices)
	}
	x, err := p.iterate()
	if err != nil {
		return err
	}
	return gather(dst, x, indices)
}

// EstimateAt sets dst[k] to coordinate indices[k] of Estimate, in O(len(dst)).
func (p *PolyakRuppert) EstimateAt(dst []float64, indices []int) error {
	if p.inner == nil || p.mean.Len() == 0 {
		return p.XAt(dst, indices)
	}
	if err := checkIndices(indices, len(dst), len(p.x)); err != nil {
		return err
	}
	p.mean.At(dst, indices)
	for k, i := range indices {
		switch {
		case !finite(dst[k]):
			return p.overflow()
		case p.dropped(i):
			dst[k] = 0
		case p.base != nil && p.base.set.IsBox():
			dst[k] = p.base.set.Clamp(i, dst[k]) // against rounding
		}
	}
	return nil
}
