// Package codec reads and writes checkpoints.
//
// A type lists its fields once, in a method that takes a *Codec, and that list
// serves both directions. Sizes come from the receiving value, or are bounded by
// the length of the input, so bad input cannot cause a large allocation.
package codec

import (
	"encoding"
	"encoding/binary"
	"fmt"
	"math"
)

// Codec moves fields to or from a buffer. After the first error every method
// does nothing.
type Codec struct {
	buf     []byte
	reading bool
	version uint32
	err     error
}

// Reading reports whether fields are being restored.
func (c *Codec) Reading() bool { return c.reading }

// OK reports whether no error has occurred.
func (c *Codec) OK() bool { return c.err == nil }

// Fail records an error, unless there is one already.
func (c *Codec) Fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// take consumes n bytes of input.
func (c *Codec) take(n uint64) []byte {
	if n > uint64(len(c.buf)) {
		c.Fail("the state ends early")
	}
	if c.err != nil {
		return nil
	}
	b := c.buf[:n:n]
	c.buf = c.buf[n:]
	return b
}

// Uint64 moves a word.
func (c *Codec) Uint64(p *uint64) {
	if !c.reading {
		c.buf = binary.LittleEndian.AppendUint64(c.buf, *p)
	} else if b := c.take(8); c.OK() {
		*p = binary.LittleEndian.Uint64(b)
	}
}

// Int moves an integer that must lie in [lo, hi].
func (c *Codec) Int(p *int, lo, hi int) {
	u := uint64(*p)
	c.Uint64(&u)
	if v := int64(u); v < int64(lo) || v > int64(hi) {
		c.Fail("a field holds %d, outside [%d, %d]", v, lo, hi)
	} else if c.OK() {
		*p = int(v)
	}
}

// Count moves integers that must not be negative.
func (c *Codec) Count(ps ...*int) {
	for _, p := range ps {
		c.Int(p, 0, math.MaxInt-1)
	}
}

// Len moves the length of a list whose elements take at least the given number
// of words each. After an error it reads 0.
func (c *Codec) Len(p *int, words int) {
	if !c.reading {
		c.Count(p)
		return
	}
	*p = 0
	c.Int(p, 0, len(c.buf)/8/words)
}

// Bool moves flags.
func (c *Codec) Bool(ps ...*bool) {
	for _, p := range ps {
		v := 0
		if *p {
			v = 1
		}
		c.Int(&v, 0, 1)
		*p = v == 1
	}
}

// Float moves numbers, bit for bit.
func (c *Codec) Float(ps ...*float64) {
	for _, p := range ps {
		u := math.Float64bits(*p)
		c.Uint64(&u)
		*p = math.Float64frombits(u)
	}
}

// Floats moves the elements of slices whose lengths both sides know.
func (c *Codec) Floats(ss ...[]float64) {
	for _, s := range ss {
		for i := range s {
			c.Float(&s[i])
		}
	}
}

// Finite is Floats for values that must be finite.
func (c *Codec) Finite(ss ...[]float64) {
	c.Floats(ss...)
	for _, s := range ss {
		for _, v := range s {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				c.Fail("a field holds %v", v)
			}
		}
	}
}

// bytes moves a length and that many bytes, and returns them.
func (c *Codec) bytes(b []byte) []byte {
	n := uint64(len(b))
	c.Uint64(&n)
	if c.reading {
		return c.take(n)
	}
	c.buf = append(c.buf, b...)
	return b
}

// String moves a text.
func (c *Codec) String(p *string) {
	if b := c.bytes([]byte(*p)); c.OK() {
		*p = string(b)
	}
}

// Match moves a property, such as the dimension, on which the saved and the
// receiving process must agree.
func (c *Codec) Match(name, value string) {
	c.Agree(name, string(c.bytes([]byte(value))), value)
}

// Agree fails if a property that has been read differs from the process's.
func (c *Codec) Agree(name, saved, value string) {
	if saved != value {
		c.Fail("it was saved with %s %.80q, but this process has %q", name, saved, value)
	}
}

// Part moves a value that encodes itself, and fails if it cannot.
func (c *Codec) Part(name string, part any) {
	m, ok := part.(interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	})
	if !ok {
		c.Fail("the %s (%T) needs MarshalBinary and UnmarshalBinary methods", name, part)
	}
	if !c.OK() {
		return
	}
	var err error
	if !c.reading {
		var b []byte
		b, err = m.MarshalBinary()
		c.bytes(b)
	} else if b := c.bytes(nil); c.OK() {
		err = m.UnmarshalBinary(b)
	}
	if _, label := part.(Label); label && err != nil { // which the user has never heard of
		c.Fail("%w", err)
	} else if err != nil {
		c.Fail("the %s (%T): %w", name, part, err)
	}
}
