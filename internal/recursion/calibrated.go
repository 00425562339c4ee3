package recursion

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
)

// Calibrated is a Sequence that is 0 while it measures the first directions, and
// then a multiple of its base that makes the first step as long as was asked.
type Calibrated struct {
	base Sequence
	// scale is the length asked for, over the base's first value.
	scale float64

	left, seen int     // directions still to be measured, and measured
	magnitude  float64 // the mean of their largest elements
}

// NewCalibrated returns the sequence that measures n directions.
func NewCalibrated(base Sequence, length float64, n int) *Calibrated {
	return &Calibrated{base: base, scale: length / base.Size(), left: n}
}

// Size implements Sequence.
func (c *Calibrated) Size() float64 {
	if c.left > 0 {
		return 0
	}
	return c.scale / c.magnitude * c.base.Size()
}

// Advance implements Sequence. A Recursion calls measure itself, so that the
// gain and the momentum count.
func (c *Calibrated) Advance(y *mat.VecDense) {
	if c.left > 0 {
		c.measure(y.RawVector().Data[:y.Len()])
	} else {
		c.base.Advance(y)
	}
}

// measure enters a direction. One that is zero says nothing of the scale.
func (c *Calibrated) measure(direction []float64) {
	if size := largest(direction); size > 0 {
		c.left, c.seen = c.left-1, c.seen+1
		c.magnitude += (size - c.magnitude) / float64(c.seen)
	}
}

func (c *Calibrated) MarshalBinary() ([]byte, error) { return codec.Marshal(c.state) }
func (c *Calibrated) UnmarshalBinary(b []byte) error { return codec.Unmarshal(b, c.state) }

func (c *Calibrated) state(cc *codec.Codec) {
	cc.Match("schedule", "Calibrated")
	cc.Count(&c.left, &c.seen)
	cc.Float(&c.magnitude)
	cc.Part("base schedule", c.base)
}
