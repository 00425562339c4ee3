// Package vec moves numbers between the user's vectors and the library's slices,
// and checks them on the way.
package vec

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// Read copies v, which has dst's length, to dst.
func Read(dst []float64, v mat.Vector) {
	// Keeping RawVector's result in a variable would copy it, which is slower.
	if d, ok := v.(*mat.VecDense); ok && d.RawVector().Inc == 1 {
		copy(dst, d.RawVector().Data)
		return
	}
	for i := range dst {
		dst[i] = v.AtVec(i)
	}
}

// Write copies src to dst, which is resized if it is empty, as in gonum.
func Write(dst *mat.VecDense, src []float64) error {
	if err := Prepare(dst, len(src)); err != nil {
		return err
	}
	if dst.RawVector().Inc == 1 {
		copy(dst.RawVector().Data, src)
		return nil
	}
	for i, v := range src {
		dst.SetVec(i, v)
	}
	return nil
}

// Prepare checks that dst can receive n values.
func Prepare(dst *mat.VecDense, n int) error {
	if dst != nil && dst.IsEmpty() {
		dst.ReuseAsVec(n)
	}
	return CheckLen("the destination", dst, n)
}

// CheckLen checks that the named vector has length n.
func CheckLen(name string, v mat.Vector, n int) error {
	if d, ok := v.(*mat.VecDense); ok && d != nil && d.Len() == n { // the usual case, with no call
		return nil
	}
	if IsNil(v) {
		return fail.Invalid("%s is nil", name)
	}
	if v.Len() != n {
		return fail.Invalid("%s has length %d, want %d", name, v.Len(), n)
	}
	return nil
}

// Own returns a copy of a user's vector, which must have length n.
func Own(name string, v mat.Vector, n int) ([]float64, error) {
	if err := CheckLen(name, v, n); err != nil {
		return nil, err
	}
	x := make([]float64, n)
	Read(x, v)
	return x, nil
}

// OwnFinite is Own for a vector that must be finite.
func OwnFinite(name string, v mat.Vector, n int) ([]float64, error) {
	x, err := Own(name, v, n)
	if i := FirstNonFinite(x); i >= 0 {
		return nil, fail.Invalid("%s must be finite, but element %d is %v", name, i, x[i])
	}
	return x, err
}

// OwnPoint is OwnFinite for a vector of any length but zero.
func OwnPoint(name string, v mat.Vector) ([]float64, error) {
	if IsNil(v) || v.Len() == 0 {
		return nil, fail.Invalid("%s is empty", name)
	}
	return OwnFinite(name, v, v.Len())
}

// OwnPositive is Own for a vector that must be positive.
func OwnPositive(name string, v mat.Vector, n int) ([]float64, error) {
	x, err := Own(name, v, n)
	if i := slices.IndexFunc(x, func(v float64) bool { return !(v > 0) }); i >= 0 {
		return nil, fail.Invalid("%s must be positive, but element %d is %v", name, i, x[i])
	}
	return x, err
}

// OwnScale is Own for a vector that must be positive and finite.
func OwnScale(name string, v mat.Vector, n int) ([]float64, error) {
	if _, err := OwnPositive(name, v, n); err != nil {
		return nil, err
	}
	return OwnFinite(name, v, n)
}

// OwnMatrix returns a copy of a user's finite n×n matrix.
func OwnMatrix(name string, m mat.Matrix, n int) (*mat.Dense, error) {
	if IsNil(m) {
		return nil, fail.Invalid("%s is nil", name)
	}
	if r, c := m.Dims(); r != n || c != n || n == 0 {
		return nil, fail.Invalid("%s is %d×%d, want %d×%d", name, r, c, max(n, 1), max(n, 1))
	}
	a := mat.DenseCopyOf(m)
	if i := FirstNonFinite(a.RawMatrix().Data); i >= 0 {
		return nil, fail.Invalid("%s must be finite, but element (%d, %d) is %v", name, i/n, i%n, a.At(i/n, i%n))
	}
	return a, nil
}

// Copy returns a copy of x as a vector.
func Copy(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), slices.Clone(x)) }

// IsNil is linalg.IsNil, without the cost of reflection for a *mat.VecDense.
func IsNil(v any) bool {
	if d, ok := v.(*mat.VecDense); ok {
		return d == nil
	}
	return linalg.IsNil(v)
}

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return v*0 == 0 }

// Positive reports whether v is positive and finite.
func Positive(v float64) bool { return v > 0 && v <= math.MaxFloat64 }

// NonNegative reports whether v is finite and not negative.
func NonNegative(v float64) bool { return v >= 0 && v <= math.MaxFloat64 }

// FirstNonFinite returns the index of the first NaN or infinity, or −1.
func FirstNonFinite(x []float64) int {
	return slices.IndexFunc(x, func(v float64) bool { return !Finite(v) })
}

// CheckFinite returns a fail.BadValue if an element of y is not finite.
func CheckFinite(y []float64) error {
	if kernel.Finite(y) {
		return nil
	}
	i := FirstNonFinite(y)
	return fail.BadValue{Index: i, Value: y[i]}
}
