package sa

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
)

// differences is the design of Kiefer–Wolfowitz. A round holds a batch of
// gradient estimates, each of which takes a pattern of points.
type differences struct {
	p       *textbook
	pattern pattern
	points  int // in one estimate
	widths  Sequence
	scale   []float64
	common  bool
	factor  float64 // the sign, over the batch size

	// The open round's width, and its scale if that came from a checkpoint.
	width      float64
	savedScale []float64
}

// A pattern places the probes of gradient estimates.
type pattern interface {
	// rescale sets the multiplier of the width in each coordinate.
	rescale(scale []float64)
	// place plans the round's probes for the width c.
	place(c float64) error
	// probe writes point i of estimate b to dst.
	probe(dst []float64, b, i int)
	// add adds factor times estimate b to y, and reports false if too many of
	// the values f were lost for that.
	add(y []float64, b int, f []float64, factor float64) bool
}

func newDifferences(p *textbook, d Differences, widths Sequence, scale []float64, maximize bool) *differences {
	dim := len(scale)
	diff := &differences{p: p, widths: widths, scale: scale, common: d.Common, factor: 1 / float64(p.batch), points: 2}
	if maximize {
		diff.factor = -diff.factor
	}
	if d.Scheme == SPSA {
		diff.pattern = newSimultaneous(p, scale)
		return diff
	}
	a := &axes{
		p: p, forward: d.Scheme == Forward, scale: scale, count: dim,
		centre: make([]float64, dim), high: make([]float64, dim), low: make([]float64, dim),
	}
	if p.distributed {
		a.count = 1
	}
	diff.pattern, diff.points = a, 2*a.count
	if a.forward {
		diff.points = a.count + 1
	}
	return diff
}

func (d *differences) each() int { return d.points }

func (d *differences) plan() error {
	if d.savedScale != nil {
		d.savedScale = nil
		d.pattern.rescale(d.scale)
	}
	d.width = d.widths.Size()
	return d.place()
}

func (d *differences) place() error {
	if !positive(d.width) {
		return badSize("Differences.Width", d.p.steps+1, d.width)
	}
	err := d.pattern.place(d.width)
	if failed := setErr(d.p.set, d.p.steps+1); failed != nil {
		return failed
	}
	return err
}

// planState lists the width and the scale of the open round. They fix its
// points, whatever the settings of the process that resumes it.
func (d *differences) planState(c *codec.Codec) {
	scale := d.savedScale
	if scale == nil {
		scale = slices.Clone(d.scale)
	}
	c.Float(&d.width)
	if c.Finite(scale); !c.Reading() || !c.OK() {
		return
	}
	d.savedScale = scale
	d.pattern.rescale(scale)
	if err := d.place(); err != nil {
		c.Fail("its round cannot be planned: %w", err)
	}
}

func (d *differences) point(dst []float64, i int) int {
	b, k := 0, i
	if i >= d.points {
		b, k = i/d.points, i%d.points
	}
	d.pattern.probe(dst, b, k)
	if d.p.set != nil {
		d.p.set.Project(dst) // against rounding
	}
	if d.common {
		return i - k
	}
	return i
}

func (d *differences) add(y []float64, b int, values []float64) bool {
	return d.pattern.add(y, b, values, d.factor)
}

func (d *differences) divide(y []float64, n int) {
	if n < d.p.batch { // factor holds the whole batch
		floats.Scale(float64(d.p.batch)/float64(n), y)
	}
}

// advance moves on to the next width after a step.
func (d *differences) advance() {
	var on []int
	if d.p.distributed {
		on = d.p.one[:]
	}
	advanceOn(d.widths, &d.p.y.vec, on)
}

// axes probes coordinates first … first+count−1, one at a time.
type axes struct {
	p            *textbook
	forward      bool
	scale        []float64
	first, count int
	centre       []float64
	high, low    []float64 // the two probes' values of each coordinate
}

func (a *axes) rescale(scale []float64) { a.scale = scale }

func (a *axes) place(c float64) error {
	p := a.p
	if p.distributed {
		a.first = p.draw()[0]
	}
	copy(a.centre, p.x.data)
	if !p.set.IsBox() {
		c *= p.set.FitAxes(a.centre, floats.ScaleTo(a.high, c, a.scale))
	}
	for i := a.first; i < a.first+a.count; i++ {
		x := a.centre[i]
		high, low := x+c*a.scale[i], x-c*a.scale[i]
		if p.set.IsBox() {
			high, low = p.set.Clamp(i, high), p.set.Clamp(i, low)
		}
		if a.forward {
			if high < x+c*a.scale[i] && high-x < x-low {
				high = low // there is more room behind
			}
			low = x
		}
		if high == low || !finite(high-low) {
			return lostWidth(p, c*a.scale[i], i)
		}
		a.high[i], a.low[i] = high, low
	}
	return nil
}

func lostWidth(p *textbook, c float64, i int) error {
	return failure(ErrInvalid, p.steps+1, "a probe width of %.2g cannot move coordinate %d from %.2g; use wider probes (Differences.Width or Scale), or rescale x", c, i, p.x.data[i])
}

func (a *axes) probe(dst []float64, _, k int) {
	copy(dst, a.centre)
	switch {
	case a.forward && k > 0:
		dst[a.first+k-1] = a.high[a.first+k-1]
	case !a.forward && k%2 == 0:
		dst[a.first+k/2] = a.high[a.first+k/2]
	case !a.forward:
		dst[a.first+k/2] = a.low[a.first+k/2]
	}
}
