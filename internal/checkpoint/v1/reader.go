// Package v1 reads the checkpoints of format version 1.
//
// That format is a dump of the private fields of methods that have since been
// replaced. The package keeps their layouts, and the formulae that gave their
// points, estimates and errors, but none of the rules by which they moved.
//
// It is frozen. Its numbers are those of the release that wrote the files, and
// are not there to be tuned. It has its own copy of whatever may change
// elsewhere in the library.
package v1

import (
	"encoding/binary"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// wordSize is that of every number and flag. Words are little-endian.
const wordSize = 8

// reader consumes a state. After the first error it consumes nothing, and
// returns values that are of the size and in the range asked for, so a layout
// can be read to its end before End is checked.
type reader struct {
	rest []byte
	err  error
}

// newReader returns a reader of the bytes between a checkpoint's header and its checksum.
func newReader(state []byte) *reader { return &reader{rest: state} }

// OK reports whether no error has occurred.
func (r *reader) OK() bool { return r.err == nil }

// Fail records an error, unless there is one already.
func (r *reader) Fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// take returns the next n bytes, or nil after an error.
func (r *reader) take(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.Fail("the state ends early")
	}
	if r.err != nil {
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Skip passes over words that are of no more use.
func (r *reader) Skip(words int) { r.take(uint64(words) * wordSize) }

// End returns the first error, or an error if some of the state is unread.
func (r *reader) End() error {
	if len(r.rest) > 0 {
		r.Fail("%d bytes of state are left over", len(r.rest))
	}
	return r.err
}

// Uint64 reads a word.
func (r *reader) Uint64() uint64 {
	if b := r.take(wordSize); r.err == nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

// Int reads an integer that must lie in [lo, hi].
func (r *reader) Int(lo, hi int) int {
	v := int64(r.Uint64())
	if v < int64(lo) || v > int64(hi) {
		r.Fail("a field holds %d, outside [%d, %d]", v, lo, hi)
		return lo
	}
	return int(v)
}

// Count reads an integer that must not be negative.
func (r *reader) Count() int { return r.Int(0, math.MaxInt-1) }

// Bool reads a flag.
func (r *reader) Bool() bool { return r.Int(0, 1) == 1 }

// Float reads a number, bit for bit.
func (r *reader) Float() float64 { return math.Float64frombits(r.Uint64()) }

// Floats reads n numbers. The caller must bound n, which is allocated in any case.
func (r *reader) Floats(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.Float()
	}
	return x
}

// Finite is Floats for numbers that must be finite.
func (r *reader) Finite(n int) []float64 {
	x := r.Floats(n)
	if !allFinite(x...) {
		r.Fail("a field is not finite")
	}
	return x
}

// matrix reads an n×n matrix by rows.
func (r *reader) matrix(n int) *mat.Dense { return mat.NewDense(n, n, r.Floats(n*n)) }

// Bytes reads a length and that many bytes, which remain part of the state.
func (r *reader) Bytes() []byte { return r.take(r.Uint64()) }

// Text reads a length and a string.
func (r *reader) Text() string { return string(r.Bytes()) }

// Match reads a property on which the saved and the receiving process must agree.
func (r *reader) Match(name, want string) {
	if saved := r.Text(); saved != want {
		r.Fail("it was saved with %s %.80q, but this process has %q", name, saved, want)
	}
}

func allFinite(x ...float64) bool {
	for _, v := range x {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
