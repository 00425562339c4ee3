package recursion

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

const (
	// noiseMemory makes the noise estimate weigh observation n by n^noiseMemory,
	// so that it forgets the first moves of a run but not a rare spike.
	noiseMemory = 4
	// reserveLimit times the root of that estimate is about three standard
	// deviations of the sum of a coordinate's observations.
	reserveLimit = 5
)

// penalty is ψ(x) = l1·‖x‖₁ + l2·‖x‖²/2. After a step of size h to v, its
// proximal map is
//
//	x_i = sign(v_i) · max(|v_i| − h·l1, 0) / (1 + h·l2).
//
// With that map alone, any observation larger than l1 moves a coordinate off
// zero, so under noise there are few zeros. Here the part of the threshold that a step does not
// use is kept in reserve. A zero then holds while the mean of its observations
// is within ±l1, which is the lasso's own condition. The reserve is limited to
// what noise could use up, since more would only delay a coordinate that ought
// to move. One that keeps its sign takes exactly the step above.
type penalty struct {
	l1, l2 float64
	due    int // steps in which every coordinate owed it
	of     []dues
}

// dues is the penalty's account with one coordinate.
type dues struct {
	paid   int // of the steps that are due
	visits int // in which it paid them
	zeroed int // the step that brought it to zero, or away

	reserve [2]float64 // against rising and falling, in units of y
	count   float64    // observations, with the zeros of sparse steps
	last    float64    // the latest of them
	noise   float64    // a weighted sum of the squares of their changes
}

// away is the value of zeroed for a coordinate that is not at zero.
const away = -1

func newPenalty(l1, l2 float64, x []float64) (*penalty, error) {
	switch {
	case !vec.NonNegative(l1) || !vec.NonNegative(l2):
		return nil, fail.Invalid("Config.L1 and L2 must be finite and not negative, not %v and %v", l1, l2)
	case l1 == 0 && l2 == 0:
		return nil, nil
	}
	p := &penalty{l1: l1, l2: l2, of: make([]dues, len(x))}
	for i, v := range x {
		p.of[i].note(v, 0)
	}
	return p, nil
}

// Penalised reports whether L1 or L2 is in use.
func (r *Recursion) Penalised() bool { return r.penalty != nil }

// Shrink applies the penalty to the coordinates that Descend has just moved. They
// also pay for the sparse steps that passed them by.
func (r *Recursion) Shrink(y []float64, on []int, e Extent) {
	othersKnown := e == Whole || e == Sparse
	p, x := r.penalty, r.X.Data
	if othersKnown {
		p.due++
	}
	step, boxed := r.steps+1, r.Set != nil
	for k, i := range on {
		d, v, h := &p.of[i], x[i], r.each[k]*r.Gain.magnitude(i)
		owed := 1.0
		if othersKnown {
			owed = d.pay(p.due)
		}
		if p.l1 > 0 {
			v = d.threshold(v, h, owed*p.l1)
			d.limit(y[k], owed)
		}
		if p.l2 > 0 {
			usual := 1.0 // the mean number of steps that it has owed
			if othersKnown {
				usual = float64(p.due) / float64(d.visits)
			}
			v = decay(v, h*p.l2, owed, usual)
		}
		x[i] = v
		if v == 0 && p.l1 > 0 {
			r.projected = step
		}
		if boxed {
			v = r.Set.Clamp(i, v)
		}
		d.note(v, step)
	}
}

// pay returns the number of steps that the coordinate owes.
func (d *dues) pay(due int) float64 {
	if due > d.paid {
		d.visits++
	}
	owed := due - d.paid
	d.paid = due
	return float64(owed)
}

// decay returns v / (1 + rate·usual), corrected for the steps owed this time. The
// correction is linear in them, or their randomness would bias a rare coordinate.
func decay(v, rate, owed, usual float64) float64 {
	if owed == usual {
		return v / (1 + rate*usual)
	}
	return v * max(1-owed/(1/rate+usual), 0)
}

// threshold moves v toward zero by up to h times the sum of l1 and the reserve.
func (d *dues) threshold(v, h, l1 float64) float64 {
	// Indexing by the sign spares a branch that no processor could predict.
	side := math.Float64bits(v) >> 63
	against, behind, size := d.reserve[side]+l1, d.reserve[side^1]+l1, math.Abs(v)
	if size > h*against {
		d.reserve[side], d.reserve[side^1] = 0, behind+against
		return v - math.Copysign(h*against, v)
	}
	if v != 0 {
		used := size / h
		against, behind = max(against-used, 0), behind+used
	}
	d.reserve[side], d.reserve[side^1] = against, behind
	return 0
}

// limit enters the last of n observations, of which the others were zero, and
// cuts the reserves down to the noise.
func (d *dues) limit(y, n float64) {
	change := (y - d.last) * (y - d.last)
	if n > 1 {
		change = d.last*d.last + y*y
	}
	d.count, d.last = d.count+n, y
	d.noise = d.noise*(d.count/(d.count+noiseMemory*n)) + change
	// The reserves are mostly far below the limit, and then need no square root.
	if both := d.reserve[0] + d.reserve[1]; both*both >= d.noise {
		most := reserveLimit * math.Sqrt(d.noise)
		d.reserve[0], d.reserve[1] = min(d.reserve[0], most), min(d.reserve[1], most)
	}
}

// note records the coordinate's value after a step.
func (d *dues) note(x float64, step int) {
	if x != 0 {
		d.zeroed = away
	} else if d.zeroed == away {
		d.zeroed = step
	}
}

// ZeroSince reports whether L1 is in use and coordinate i has been zero ever
// since the given step.
func (r *Recursion) ZeroSince(i, step int) bool {
	p := r.penalty
	return p != nil && p.l1 > 0 && p.of[i].zeroed != away && p.of[i].zeroed <= step
}

func (p *penalty) state(c *codec.Codec, steps int) {
	c.Feature("a penalty", p != nil, func(c *codec.Codec) {
		c.Int(&p.due, 0, steps)
		for i := range p.of {
			d := &p.of[i]
			c.Int(&d.paid, 0, p.due)
			c.Int(&d.visits, min(d.paid, 1), d.paid)
			c.Int(&d.zeroed, away, steps)
			c.Float(&d.reserve[0], &d.reserve[1], &d.count, &d.last, &d.noise)
			if !(min(d.reserve[0], d.reserve[1], d.count, d.noise) >= 0 && vec.Finite(d.count+d.last)) {
				c.Fail("the penalty of coordinate %d is out of range", i)
			}
		}
	})
}
