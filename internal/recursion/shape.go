package recursion

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// Transform is φ.
type Transform interface{ Apply(y *mat.VecDense) error }

// Shapes reports whether there is a target or a transform.
func (r *Recursion) Shapes() bool { return r.Target != nil || r.transform != nil }

// Shape returns φ(y − b), and refuses a y that is not finite. It overwrites r.Y,
// but no other y.
func (r *Recursion) Shape(y []float64, on []int) ([]float64, error) {
	if err := r.checkObserved(y, on); err != nil {
		return nil, err
	}
	if on == nil {
		if r.Target != nil {
			floats.Sub(r.Y.Data, r.Target)
		}
		return y, r.applyTransform(r.Y)
	}
	r.few = append(r.few[:0], y...)
	for k := 0; k < len(on) && r.Target != nil; k++ {
		r.few[k] -= r.Target[on[k]]
	}
	return r.few, r.transformFew(on)
}

func (r *Recursion) applyTransform(y *vec.Buffer) error {
	if r.transform == nil {
		return nil
	}
	if err := y.Settle(r.transform.Apply(&y.Vec)); err != nil {
		return fail.Blame("transform", r.steps+1, err)
	}
	if i := vec.FirstNonFinite(y.Data); i >= 0 {
		return fail.At(fail.ErrNonFinite, r.steps+1, "the Transform set element %d to %v", i, y.Data[i])
	}
	return nil
}

// transformFew applies φ to r.few, the observation of the given coordinates.
func (r *Recursion) transformFew(on []int) error {
	switch {
	case r.transform == nil:
		return nil
	case r.blind:
		r.fewVec.SetRawVector(blas64.Vector{N: len(r.few), Inc: 1, Data: r.few})
		return r.transform.Apply(&r.fewVec)
	}
	whole := r.scatter(r.few, on)
	defer clear(whole.Data)
	err := r.applyTransform(whole)
	for k, i := range on {
		r.few[k], whole.Data[i] = whole.Data[i], 0 // a repeated index gets its value once
	}
	return err
}
