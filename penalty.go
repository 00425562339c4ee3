package sa

import (
	"fmt"

	"github.com/sa/sa/internal/codec"
)

// penalty is ψ(x) = l1·‖x‖₁ + l2·‖x‖²/2. After a step of size h to v, its
// proximal map is
//
//	x_i = sign(v_i) · max(|v_i| − h·l1, 0) / (1 + h·l2).
//
// As it stands, that forgets a zero at the first observation larger than l1, so
// under noise there are few zeros. Here the part of the threshold that a step
// does not use is carried over. A coordinate then stays at zero while the mean
// of its observations is within ±l1, which is the lasso's own condition, and
// one that keeps its sign takes exactly the step above.
type penalty struct {
	l1, l2 float64
	due    int // steps in which every coordinate owed it
	of     []dues
}

// dues is the penalty's account with one coordinate.
type dues struct {
	up, down float64 // the unused thresholds against rising and falling, in units of y
	paid     int     // of the steps that are due
	nonzero  int     // the last step that began away from zero
}

func newPenalty(l1, l2 float64, dim int) (*penalty, error) {
	switch {
	case !nonNegative(l1) || !nonNegative(l2):
		return nil, invalid("Config.L1 and L2 must be finite and not negative, not %v and %v", l1, l2)
	case l1 == 0 && l2 == 0:
		return nil, nil
	}
	return &penalty{l1: l1, l2: l2, of: make([]dues, dim)}, nil
}

// shrink applies the penalty to coordinate i, which a step of the given size
// has taken to v. It also pays for the sparse steps that passed it by.
func (r *recursion) shrink(i int, v, size float64, others rest) float64 {
	p, d, step, owed := r.penalty, &r.penalty.of[i], r.steps+1, 1
	if others == known {
		owed, d.paid = p.due-d.paid, p.due
	}
	if r.x.data[i] != 0 {
		d.nonzero = step
	}
	h := size * r.gain.magnitude(i)
	if p.l1 > 0 {
		if v = d.threshold(v, h, float64(owed)*p.l1); v == 0 {
			r.projected = step
		}
	}
	if l2 := float64(owed) * p.l2; l2 > 0 {
		v /= 1 + h*l2
	}
	return v
}

// threshold moves v toward zero by up to h times the sum of l1 and what is unused.
func (d *dues) threshold(v, h, l1 float64) float64 {
	up, down := d.up+l1, d.down+l1
	switch {
	case v > h*up:
		d.up, d.down = 0, down+up
		return v - h*up
	case v < -h*down:
		d.up, d.down = up+down, 0
		return v + h*down
	case v != 0:
		up, down = max(up-v/h, 0), max(down+v/h, 0)
	}
	d.up, d.down = up, down
	return 0
}

// zeroSince reports whether L1 is in use and no step after the given one began
// with coordinate i away from zero.
func (p *penalty) zeroSince(i, step int) bool { return p != nil && p.l1 > 0 && p.of[i].nonzero <= step }

func (p *penalty) settings() []setting {
	if p == nil {
		return nil
	}
	return []setting{{"Config.L1", fmt.Sprint(p.l1)}, {"Config.L2", fmt.Sprint(p.l2)}}
}

func (p *penalty) state(c *codec.Codec, steps int) {
	partState(c, "a penalty", p != nil, func(c *codec.Codec) {
		l1 := p.l1
		c.Float(&l1)
		c.Int(&p.due, 0, steps)
		for i := range p.of {
			d := &p.of[i]
			c.Int(&d.paid, 0, p.due)
			c.Int(&d.nonzero, 0, steps)
			if c.Float(&d.up, &d.down); !(d.up >= 0 && d.down >= 0) {
				c.Fail("a threshold is negative")
			}
			if l1 != p.l1 { // what another L1 left unused would hold this one's zeros
				d.up, d.down = 0, 0
			}
		}
	})
}
