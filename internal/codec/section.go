package codec

import "encoding/binary"

// Section moves the fields that body lists, under a tag and with their length.
// Version 1 has the same fields without either.
func (c *Codec) Section(tag string, body func(*Codec)) {
	switch {
	case !c.OK():
	case c.version == 1:
		body(c)
	case c.reading:
		c.Match("the section", tag)
		inner := *c
		inner.buf = c.bytes(nil)
		if !c.OK() {
			return
		}
		body(&inner)
		if len(inner.buf) > 0 {
			inner.Fail("%d bytes of the section %q are left over", len(inner.buf), tag)
		}
		c.err = inner.err
	default:
		c.bytes([]byte(tag))
		c.bytes(nil) // a place for the length
		start := len(c.buf)
		body(c)
		binary.LittleEndian.PutUint64(c.buf[start-8:], uint64(len(c.buf)-start))
	}
}

// Optional is Section for one that a checkpoint may lack, as version 1 always
// does. It writes the section if present is set, and reports whether it moved one.
func (c *Codec) Optional(tag string, present bool, body func(*Codec)) bool {
	if c.reading {
		peek := *c
		present = c.version > 1 && string(peek.bytes(nil)) == tag
	}
	if present {
		c.Section(tag, body)
	}
	return present
}

// Feature is Optional for the state of a part that only some processes have. It
// refuses a checkpoint that differs from the process in having it.
func (c *Codec) Feature(tag string, present bool, body func(*Codec)) {
	if !present {
		body = func(c *Codec) { c.Fail("it was saved with %s, but this process has none", tag) }
	}
	moved := c.Optional(tag, present, body)
	if present && !moved {
		c.Fail("it was saved without %s, which this process has", tag)
	}
}

// Version returns that of the format being moved.
func (c *Codec) Version() int { return int(c.version) }

// Rest consumes what is left of the section being read, and returns it.
func (c *Codec) Rest() []byte { return c.take(uint64(len(c.buf))) }
