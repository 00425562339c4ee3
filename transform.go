package sa

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Transform is a function φ of the observation. A bounded one tames
// heavy-tailed noise. The process then solves E φ(y − b) = 0, which has the
// same root as E y = b if φ is odd and the noise is symmetric.
type Transform interface {
	// Apply replaces y by φ(y). It must not keep y.
	Apply(y *mat.VecDense) error
}

// TransformFunc makes a function a [Transform].
type TransformFunc func(y *mat.VecDense) error

// Apply implements [Transform].
func (f TransformFunc) Apply(y *mat.VecDense) error { return f(y) }

// Sign replaces each element by its sign: −1, 0 or 1.
type Sign struct{}

// Apply implements [Transform].
func (Sign) Apply(y *mat.VecDense) error {
	for i := range y.Len() {
		if v := y.AtVec(i); v > 0 || v < 0 {
			y.SetVec(i, math.Copysign(1, v))
		}
	}
	return nil
}

// Huber limits each element to [−h, h], where h > 0 is its value.
type Huber float64

// Apply implements [Transform].
func (h Huber) Apply(y *mat.VecDense) error {
	if !positive(float64(h)) {
		return invalid("Huber must be positive and finite, not %v", float64(h))
	}
	for i := range y.Len() {
		y.SetVec(i, min(max(y.AtVec(i), -float64(h)), float64(h)))
	}
	return nil
}

// Clip shortens the observation to a Euclidean length of at most c, where
// c > 0 is its value.
type Clip float64

// Apply implements [Transform].
func (c Clip) Apply(y *mat.VecDense) error {
	if !positive(float64(c)) {
		return invalid("Clip must be positive and finite, not %v", float64(c))
	}
	if y.IsEmpty() {
		return nil
	}
	if length := y.Norm(2); length > float64(c) {
		y.ScaleVec(float64(c)/length, y)
	}
	return nil
}

// checkTransform finds a built-in transform's bad parameter at construction.
// A user's transform is not called, since it may count its calls.
func checkTransform(t Transform) error {
	if t != nil && isNil(t) {
		return invalid("Config.Transform holds a nil %T", t)
	}
	switch t.(type) {
	case Huber, *Huber, Clip, *Clip:
		return t.Apply(&mat.VecDense{})
	}
	return nil
}

// shape returns φ(y − b). It overwrites r.y, but no other y.
func (r *recursion) shape(y []float64, on []int) ([]float64, error) {
	if err := r.checkObserved(y, on); err != nil {
		return nil, err
	}
	if on == nil {
		if r.target != nil {
			floats.Sub(r.y.data, r.target)
		}
		return y, r.applyTransform(r.y)
	}
	r.few = append(r.few[:0], y...)
	for k := 0; k < len(on) && r.target != nil; k++ {
		r.few[k] -= r.target[on[k]]
	}
	return r.few, r.transformFew(on)
}

// plain reports whether a step is the observation itself times one size.
func (r *recursion) plain() bool {
	return r.target == nil && r.transform == nil && r.gain.identity() && !r.distributed && !r.separate
}

func (r *recursion) applyTransform(y *buffer) error {
	if r.transform == nil {
		return nil
	}
	if err := y.settle(r.transform.Apply(&y.vec)); err != nil {
		return blame("transform", r.steps+1, err)
	}
	if i := firstNonFinite(y.data); i >= 0 {
		return failure(ErrNonFinite, r.steps+1, "the Transform set element %d to %v", i, y.data[i])
	}
	return nil
}

// transformFew applies φ to r.few, the observation of the given coordinates. A
// built-in φ is blind to position and to zeros. A user's must see a whole vector.
func (r *recursion) transformFew(on []int) error {
	switch r.transform.(type) {
	case nil:
		return nil
	case Sign, *Sign, Huber, *Huber, Clip, *Clip:
		r.fewVec.SetRawVector(blas64.Vector{N: len(r.few), Inc: 1, Data: r.few})
		return r.transform.Apply(&r.fewVec)
	}
	whole := r.scatter(r.few, on)
	defer clear(whole.data)
	err := r.applyTransform(whole)
	for k, i := range on {
		r.few[k], whole.data[i] = whole.data[i], 0 // once, if i is repeated
	}
	return err
}
