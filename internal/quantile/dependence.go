package quantile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
)

// maxBatches is the number of batches at which neighbours merge.
const maxBatches = 32

// dependence measures the autocorrelation of scores of mean zero, by batch means.
type dependence struct {
	sums    [maxBatches]float64
	length  int // of a batch
	full    int // batches
	open    int // scores in the next one
	squares float64
}

func (d *dependence) add(score float64) {
	d.sums[d.full] += score
	d.squares += score * score
	d.open++
	if d.open < d.length {
		return
	}
	d.open, d.full = 0, d.full+1
	if d.full == maxBatches {
		d.full, d.length = maxBatches/2, 2*d.length
		for i := range d.full {
			d.sums[i] = d.sums[2*i] + d.sums[2*i+1]
		}
		clear(d.sums[d.full:])
	}
}

// time returns the number of scores that are worth one independent score, and
// the degrees of freedom of that figure.
func (d *dependence) time() (time, df float64) {
	if d.squares == 0 { // all samples are equal
		return 1, math.Inf(1)
	}
	return floats.Dot(d.sums[:], d.sums[:]) / d.squares, float64(d.full)
}

func (d *dependence) state(c *codec.Codec) {
	c.Int(&d.length, 1, math.MaxInt/maxBatches*2)
	c.Int(&d.full, 0, maxBatches-1)
	c.Int(&d.open, 0, d.length-1)
	c.Finite(d.sums[:])
	c.Float(&d.squares)
	if !(d.squares >= 0) {
		c.Fail("a sum of squares is %v", d.squares)
	}
}
