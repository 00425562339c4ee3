package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// control compares the centre with the start. The incumbent catches one bad
// step, but the diagonal model takes many short ones, and may climb by a little
// in each. So until the centre is clearly lower, each group also measures the
// start, on the group's stream.
type control struct {
	site           // the start
	active  bool   // the comparison is still open
	due     bool   // the group that is being named has not measured the start
	drop    tally  // from the start to recent centres
	waiting []half // oldest first
}

// half is the first value to arrive of a difference, with its sign.
type half struct {
	stream int
	y      float64
}

func newControl(start []float64, active bool) control {
	return control{site: site{x: slices.Clone(start)}, active: active}
}

// add takes any evaluation, whose value y is NaN if it was lost.
func (c *control) add(e *auto.Evaluation, y float64) {
	switch {
	case !c.active || math.IsNaN(y):
		return
	case e.Role == atStart:
		c.tally.add(y)
	case e.Role == groupCentre:
		y = -y
	default:
		return
	}
	if i := slices.IndexFunc(c.waiting, func(h half) bool { return h.stream == e.Stream }); i >= 0 {
		c.drop.add(c.waiting[i].y + y)
		c.waiting = slices.Delete(c.waiting, i, i+1)
		return
	}
	if len(c.waiting) == mostPending {
		c.waiting = slices.Delete(c.waiting, 0, 1)
	}
	c.waiting = append(c.waiting, half{e.Stream, y})
}

// lead returns by how many standard errors recent centres were below the start.
func (c *control) lead() float64 {
	if c.drop.n < 2 {
		return 0
	}
	return measure{c.drop.mean, noise{}.with(c.drop).stdErr(c.drop.n)}.z()
}

// conclude ends an epoch that made up a share of the run.
func (c *control) conclude(share float64) {
	if c.drop.n > leastControls {
		c.active = !(c.lead() > clearLead) && c.active
		c.drop.fade(max(math.Exp(-share/controlSpan), leastControls/c.drop.n))
	}
}

func (c *control) state(cd *codec.Codec) {
	c.site.state(cd)
	cd.Bool(&c.active)
	cd.Bool(&c.due)
	c.drop.state(cd)
	n := len(c.waiting)
	if cd.Int(&n, 0, mostPending); cd.Reading() {
		c.waiting = make([]half, n)
	}
	for i := range c.waiting {
		cd.Count(&c.waiting[i].stream)
		cd.Float(&c.waiting[i].y)
	}
}
