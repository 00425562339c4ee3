package sa

import (
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/vec"
)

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
// must be diagonal, and Target, Distributed, Momentum and Forgetting do not apply.
func (p *RobbinsMonro) UpdateSparse(indices []int, y []float64) error {
	e := &p.engine
	switch err := e.TakesSome(); {
	case err != nil:
		return err
	case e.Target != nil:
		return fail.Invalid("with Config.Target, y − b is not sparse; subtract the target from the observation yourself, or use UpdateCoordinate")
	case e.Fades():
		return fail.Invalid("with Config.Momentum or Forgetting, the zeros of a sparse observation change every coordinate's moving average; use Update, or AdaGrad alone")
	case e.Distributed():
		return fail.Invalid("Config.Distributed draws the coordinate of each step, and UpdateSparse names them; use one of the two")
	}
	if err := recursion.CheckIndices(indices, len(y), len(e.X.Data)); err != nil {
		return err
	}
	if indices == nil {
		indices = []int{} // to step, nil means all
	}
	if err := step(&e.Recursion, y, indices, recursion.Sparse); err != nil {
		return err
	}
	e.Used()
	return nil
}

// UpdateCoordinate takes one step in coordinate i alone, with y as that
// coordinate's observation. It serves Q-learning, and agents that each measure
// their own coordinate; see Config.LocalClocks. The Gain must be diagonal. It
// costs O(1), except with a Projection other than a Box or a user's Transform.
func (p *RobbinsMonro) UpdateCoordinate(i int, y float64) error {
	e := &p.engine
	if err := e.TakesSome(); err != nil {
		return err
	}
	if uint(i) >= uint(len(e.X.Data)) {
		return recursion.BadCoordinate(i, len(e.X.Data))
	}
	if err := step(&e.Recursion, []float64{y}, []int{i}, recursion.Partial); err != nil {
		return err
	}
	e.Used()
	return nil
}

// XAt sets dst[k] to coordinate indices[k] of the iterate, in O(len(dst)).
func (p *stepper) XAt(dst []float64, indices []int) error { return p.engine.XAt(dst, indices) }

// UpdateCoordinate is [RobbinsMonro.UpdateCoordinate] followed by averaging,
// at the cost given for [PolyakRuppert.UpdateSparse].
func (p *PolyakRuppert) UpdateCoordinate(i int, y float64) error {
	switch inner := p.inner.(type) {
	case nil:
		return fail.ErrUnmade
	case *RobbinsMonro:
		return p.afterSparse([]int{i}, inner.UpdateCoordinate(i, y))
	case interface{ UpdateCoordinate(int, float64) error }:
		return p.after(inner.UpdateCoordinate(i, y))
	}
	return fail.Invalid("%T has no UpdateCoordinate method", p.inner)
}

// UpdateSparse is [RobbinsMonro.UpdateSparse] followed by averaging. The average
// is that of whole iterates, but its amortised cost is O(len(y)) if the averaged
// process is a RobbinsMonro.
func (p *PolyakRuppert) UpdateSparse(indices []int, y []float64) error {
	switch inner := p.inner.(type) {
	case nil:
		return fail.ErrUnmade
	case *RobbinsMonro:
		p.mean.Expect(indices)
		return p.afterSparse(indices, inner.UpdateSparse(indices, y))
	case interface{ UpdateSparse([]int, []float64) error }:
		// Passing the arguments themselves would force every caller's onto the heap.
		p.on, p.y = append(p.on[:0], indices...), append(p.y[:0], y...)
		return p.after(inner.UpdateSparse(p.on, p.y))
	}
	return fail.Invalid("%T has no UpdateSparse method", p.inner)
}

// afterSparse is after for a step in the given coordinates.
func (p *PolyakRuppert) afterSparse(on []int, err error) error {
	if err != nil || p.skip > 0 || len(p.x) <= smallDim || !p.base.Set.IsBox() {
		return p.after(err)
	}
	p.mean.AddSparse(p.base.X.Data, on, p.base.Steps())
	return nil
}

// XAt is [RobbinsMonro.XAt] for the averaged process. It costs O(d) if that is a
// user's.
func (p *PolyakRuppert) XAt(dst []float64, indices []int) error {
	if p.inner == nil {
		return fail.ErrUnmade
	}
	if p.base != nil {
		return p.base.XAt(dst, indices)
	}
	x, err := p.iterate()
	if err != nil {
		return err
	}
	return recursion.Gather(dst, x, indices)
}

// EstimateAt sets dst[k] to coordinate indices[k] of Estimate, in O(len(dst)).
func (p *PolyakRuppert) EstimateAt(dst []float64, indices []int) error {
	if p.inner == nil || p.mean.Len() == 0 {
		return p.XAt(dst, indices)
	}
	if err := recursion.CheckIndices(indices, len(dst), len(p.x)); err != nil {
		return err
	}
	p.mean.At(dst, indices)
	for k, i := range indices {
		switch {
		case !vec.Finite(dst[k]):
			return p.overflow()
		case p.dropped(i):
			dst[k] = 0
		case p.base != nil && p.base.Set.IsBox():
			dst[k] = p.base.Set.Clamp(i, dst[k]) // rounding may have left it just outside
		}
	}
	return nil
}
