package sa

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// buffer is a slice that callbacks see as a vector.
type buffer struct {
	data []float64
	vec  mat.VecDense
	made mat.VecDense // vec as it was made
}

func newBuffer(n int) *buffer {
	data := make([]float64, n)
	vec := *mat.NewVecDense(n, data)
	return &buffer{data, vec, vec}
}

// intact reports whether a callback has left the vector on its own slice. It
// compares the words in place, since RawVector's copy stalls the processor for
// as long as the rest of a step takes.
func (b *buffer) intact() bool {
	type words [unsafe.Sizeof(b.vec) / unsafe.Sizeof(uintptr(0))]uintptr
	v, w := (*words)(unsafe.Pointer(&b.vec)), (*words)(unsafe.Pointer(&b.made))
	return (v[0]^w[0])|(v[1]^w[1])|(v[2]^w[2])|(v[3]^w[3])|(v[4]^w[4]) == 0
}

// settle finishes a callback that returned err. It takes the values back if
// the callback gave the vector other storage, as CloneFromVec may.
func (b *buffer) settle(err error) error {
	if b.intact() {
		return err
	}
	if n := b.vec.Len(); n == len(b.data) {
		read(b.data, &b.vec)
	} else if err == nil {
		err = fmt.Errorf("%w: it resized its vector from %d to %d", ErrInvalid, len(b.data), n)
	}
	b.vec = b.made
	return err
}

// read copies v, which has dst's length, to dst.
func read(dst []float64, v mat.Vector) {
	if d, ok := v.(*mat.VecDense); ok && d.RawVector().Inc == 1 {
		copy(dst, d.RawVector().Data)
		return
	}
	for i := range dst {
		dst[i] = v.AtVec(i)
	}
}

// write copies src to dst, which is resized if it is empty, as in gonum.
func write(dst *mat.VecDense, src []float64) error {
	if err := prepare(dst, len(src)); err != nil {
		return err
	}
	if raw := dst.RawVector(); raw.Inc == 1 {
		copy(raw.Data, src)
		return nil
	}
	for i, v := range src {
		dst.SetVec(i, v)
	}
	return nil
}

// prepare checks that dst can receive n values.
func prepare(dst *mat.VecDense, n int) error {
	if dst != nil && dst.IsEmpty() {
		dst.ReuseAsVec(n)
	}
	return checkLen("the destination", dst, n)
}

func checkLen(name string, v mat.Vector, n int) error {
	if isNil(v) {
		return invalid("%s is nil", name)
	}
	if v.Len() != n {
		return invalid("%s has length %d, want %d", name, v.Len(), n)
	}
	return nil
}

// own returns a copy of a user's vector, which must have length n.
func own(name string, v mat.Vector, n int) ([]float64, error) {
	if err := checkLen(name, v, n); err != nil {
		return nil, err
	}
	x := make([]float64, n)
	read(x, v)
	return x, nil
}

// ownFinite is own for a vector that must be finite.
func ownFinite(name string, v mat.Vector, n int) ([]float64, error) {
	x, err := own(name, v, n)
	if i := firstNonFinite(x); i >= 0 {
		return nil, invalid("%s must be finite, but element %d is %v", name, i, x[i])
	}
	return x, err
}

// ownPositive is own for a vector that must be positive.
func ownPositive(name string, v mat.Vector, n int) ([]float64, error) {
	x, err := own(name, v, n)
	if i := slices.IndexFunc(x, func(v float64) bool { return !(v > 0) }); i >= 0 {
		return nil, invalid("%s must be positive, but element %d is %v", name, i, x[i])
	}
	return x, err
}

// ownScale is own for a vector that must be positive and finite.
func ownScale(name string, v mat.Vector, n int) ([]float64, error) {
	if _, err := ownPositive(name, v, n); err != nil {
		return nil, err
	}
	return ownFinite(name, v, n)
}

// ownMatrix returns a copy of a user's finite n×n matrix.
func ownMatrix(name string, m mat.Matrix, n int) (*mat.Dense, error) {
	if isNil(m) {
		return nil, invalid("%s is nil", name)
	}
	if r, c := m.Dims(); r != n || c != n || n == 0 {
		return nil, invalid("%s is %d×%d, want %d×%d", name, r, c, max(n, 1), max(n, 1))
	}
	a := mat.DenseCopyOf(m)
	if i := firstNonFinite(a.RawMatrix().Data); i >= 0 {
		return nil, invalid("%s must be finite, but element (%d, %d) is %v", name, i/n, i%n, a.At(i/n, i%n))
	}
	return a, nil
}

// vector returns a copy of x as a vector.
func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), slices.Clone(x)) }

// isNil spares the commonest argument the cost of reflection.
func isNil(v any) bool {
	if d, ok := v.(*mat.VecDense); ok {
		return d == nil
	}
	return linalg.IsNil(v)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func positive(v float64) bool { return v > 0 && v <= math.MaxFloat64 }

func nonNegative(v float64) bool { return v == 0 || positive(v) }

func firstNonFinite(x []float64) int {
	return slices.IndexFunc(x, func(v float64) bool { return !finite(v) })
}
