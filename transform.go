package sa

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// A Transform is a function φ of the observation. A bounded one tames
// heavy-tailed noise. The process then solves E φ(y − b) = 0, which has the
// same root as E y = b if φ is odd and the noise is symmetric.
//
// A checkpoint does not hold a Transform. One that remembers anything between
// calls, such as a running scale, must be [Stateful] and be listed in Config.State,
// or a resumed run starts it afresh.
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
	if !vec.Positive(float64(h)) {
		return fail.Invalid("Huber must be positive and finite, not %v", float64(h))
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
	if !vec.Positive(float64(c)) {
		return fail.Invalid("Clip must be positive and finite, not %v", float64(c))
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
	if t != nil && vec.IsNil(t) {
		return fail.Invalid("Config.Transform holds a nil %T", t)
	}
	if isBuiltInTransform(t) {
		return t.Apply(&mat.VecDense{})
	}
	return nil
}

func isBuiltInTransform(t Transform) bool {
	switch t.(type) {
	case Sign, *Sign, Huber, *Huber, Clip, *Clip:
		return true
	}
	return false
}
