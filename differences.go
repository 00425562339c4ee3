package sa

import "gonum.org/v1/gonum/floats"

// differences is the design of Kiefer–Wolfowitz. A round holds a batch of
// gradient estimates, each of which takes a pattern of points.
type differences struct {
	p       *textbook
	pattern pattern
	each    int // points in one estimate
	widths  Sequence
	common  bool
	factor  float64 // the sign, over the batch size
}

// A pattern places the probes of gradient estimates.
type pattern interface {
	// place plans the round's probes for the width c.
	place(c float64) error
	// probe writes point i of estimate b to dst.
	probe(dst []float64, b, i int)
	// addSlope adds factor times estimate b to y.
	addSlope(y []float64, b int, values []float64, factor float64)
}

func newDifferences(p *textbook, d Differences, widths Sequence, scale []float64, maximize bool) *differences {
	dim := len(scale)
	diff := &differences{p: p, widths: widths, common: d.Common, factor: 1 / float64(p.batch), each: 2}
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
	diff.pattern, diff.each = a, 2*a.count
	if a.forward {
		diff.each = a.count + 1
	}
	return diff
}

func (d *differences) size() int { return d.each * d.p.batch }

func (d *differences) plan() error {
	c := d.widths.Size()
	if !positive(c) {
		return badSize("Differences.Width", d.p.steps+1, c)
	}
	err := d.pattern.place(c)
	if failed := setErr(d.p.set, d.p.steps+1); failed != nil {
		return failed
	}
	return err
}

func (d *differences) point(dst []float64, i int) int {
	b, k := 0, i
	if i >= d.each {
		b, k = i/d.each, i%d.each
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

func (d *differences) reduce(y, values []float64) {
	clear(y)
	for b := range d.p.batch {
		d.pattern.addSlope(y, b, values[b*d.each:], d.factor)
	}
}

// advance moves on to the next width after a step.
func (d *differences) advance() {
	if a, ok := d.pattern.(*axes); ok && d.p.distributed {
		advanceCoordinate(d.widths, &d.p.y.vec, a.first)
		return
	}
	d.widths.Advance(&d.p.y.vec)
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

func (a *axes) place(c float64) error {
	p := a.p
	if p.distributed {
		a.first = p.coordinate()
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

func (a *axes) addSlope(y []float64, _ int, values []float64, factor float64) {
	for k := range a.count {
		var rise float64
		if a.forward {
			rise = values[k+1] - values[0]
		} else {
			rise = values[2*k] - values[2*k+1]
		}
		i := a.first + k
		y[i] += factor * rise / (a.high[i] - a.low[i])
	}
}
