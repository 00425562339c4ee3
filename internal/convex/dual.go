package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// noise is the relative size below which a difference is taken for rounding.
	// It is thus the angle of the thinnest wedge that is told from a slab.
	noise = 32 * roundoff
	// spareIterations are allowed beside iterationsEach for every constraint and
	// coordinate. They bring a point in from the largest float to a ball.
	spareIterations = 200
	iterationsEach  = 10
)

// dual projects a point z on a box cut by half-spaces aᵢ·x ≤ bᵢ and balls with
// centres cₖ. For multipliers λ, μ ≥ 0 the Lagrangian is least in the box at
//
//	x = clamp(y),  y = (z − Σ λᵢaᵢ + Σ μₖcₖ) / (1 + Σ μₖ),
//
// and that least value is concave in the multipliers. It is maximised by an
// active-set Newton method with an exact line search. Bounds need no
// multipliers, so a step costs O(dim) however many of them it crosses.
//
// y is updated, never recomputed, so that each step also corrects the rounding
// of the earlier ones.
type dual struct {
	lower, upper []float64
	constraints  []*constraint
	margin       float64 // see constraint.measure
	floor        float64 // the least tolerance, which ends the refinement of a point that tends to 0

	x, y     []float64
	free     []bool // y is within its bounds
	active   []*constraint
	factored int // leading active constraints whose q is up to date

	// Along the search direction, the sums of rate·normal and of rate·curvature.
	push  []float64
	bend  float64
	v     []float64 // y moves along −v
	kinks []float64
}

func newDual(lower, upper []float64) *dual {
	dim := len(lower)
	vector := func() []float64 { return make([]float64, dim) }
	return &dual{lower: lower, upper: upper, floor: 1 / Far, x: vector(), y: vector(), free: make([]bool, dim), push: vector(), v: vector(), kinks: make([]float64, 0, 2*dim)}
}

// start sets the point to be projected.
func (d *dual) start(z []float64) {
	copy(d.y, z)
	for _, c := range d.constraints {
		c.active, c.multiplier = false, 0
	}
	d.active, d.factored = d.active[:0], 0
}

// solve moves x to the projection. It may be called again with more constraints.
func (d *dual) solve() error {
	for range spareIterations + iterationsEach*(len(d.constraints)+len(d.x)) {
		d.clamp()
		if d.settled() && !d.activate() {
			return nil
		}
		if err := d.ascend(d.direction()); err != nil {
			return err
		}
	}
	return ErrUnresolved
}

// clamp derives x from y.
func (d *dual) clamp() {
	for j, y := range d.y {
		d.x[j] = clamp(y, d.lower[j], d.upper[j])
		if free := d.x[j] == y && d.lower[j] < d.upper[j]; free != d.free[j] {
			d.free[j], d.factored = free, 0
		}
	}
}

func clamp(v, lower, upper float64) float64 {
	if v < lower {
		return lower
	}
	if v > upper {
		return upper
	}
	return v
}

// settled reports whether x is on the boundary of every active constraint.
func (d *dual) settled() bool {
	settled := true
	for i, c := range d.active {
		c.measure(d.x, d.margin, d.floor)
		settled = settled && c.miss == 0
		if c.centre != nil {
			d.factored = min(d.factored, i) // its normal has turned
		}
	}
	return settled
}

// activate adds the most violated constraint, and reports whether there is one.
func (d *dual) activate() bool {
	var worst *constraint
	var most float64
	for _, c := range d.constraints {
		if c.active {
			continue
		}
		if violation := c.measure(d.x, d.margin, d.floor); violation > most {
			worst, most = c, violation
		}
	}
	if worst != nil {
		worst.active, d.active = true, append(d.active, worst)
	}
	return worst != nil
}

// direction sets the rates and push, and returns the dual function's slope.
// It is Newton's direction, unless the dual function rises linearly along a
// combination of normals that vanishes on the free coordinates.
func (d *dual) direction() (slope float64) {
	for ; d.factored < len(d.active); d.factored++ {
		d.orthogonalize(d.factored)
	}
	var unit float64 // which keeps squares from overflowing
	for _, c := range d.active {
		c.rate, unit = 0, max(unit, math.Abs(c.miss))
	}
	clear(d.push)
	for _, c := range d.active {
		var miss float64
		for i, m := range c.mix {
			miss += m * d.active[i].miss
		}
		if !c.dependent {
			d.blend(c, miss/unit)
			slope += miss / unit * miss
		} else if math.Abs(miss) > c.tolerance {
			for _, other := range d.active {
				other.rate = 0
			}
			clear(d.push)
			d.blend(c, math.Copysign(1, miss))
			slope = math.Abs(miss)
			break
		}
	}
	for j, free := range d.free {
		if !free {
			d.push[j] = d.pushOnBound(j)
		}
	}
	return slope
}

// blend adds k times c's combination of normals to the direction.
func (d *dual) blend(c *constraint, k float64) {
	floats.AddScaled(d.push, k, c.q)
	for i, m := range c.mix {
		d.active[i].rate += k * m
	}
}

func (d *dual) pushOnBound(j int) float64 {
	var sum, size float64
	for _, c := range d.active {
		term := c.rate * c.normal[j]
		sum, size = sum+term, size+math.Abs(term)
	}
	if math.Abs(sum) <= noise*size {
		return 0
	}
	return sum
}

// orthogonalize is step k of Gram–Schmidt on the active normals. Unlike the
// normal equations, it does not square the angle of a thin wedge.
func (d *dual) orthogonalize(k int) {
	c := d.active[k]
	c.q, c.mix = append(c.q[:0], c.normal...), slices.Grow(c.mix[:0], k+1)[:k+1]
	for j, free := range d.free {
		if !free {
			c.q[j] = 0
		}
	}
	clear(c.mix)
	c.mix[k], c.length = 1, floats.Norm(c.q, 2)
	for range 2 { // the second pass removes what rounding left of the first
		for i, earlier := range d.active[:k] {
			along := floats.Dot(c.q, earlier.q)
			floats.AddScaled(c.q, -along, earlier.q)
			floats.AddScaled(c.mix[:i+1], -along, earlier.mix)
		}
	}
	var size float64
	for i, m := range c.mix {
		size += math.Abs(m) * d.active[i].length
	}
	rest := floats.Norm(c.q, 2)
	c.dependent = rest <= noise*size && d.negligible(k, noise*size)
	if !c.dependent {
		floats.Scale(1/rest, c.q)
		floats.Scale(1/rest, c.mix)
		return
	}
	clear(c.q)
	for i, earlier := range d.active[:k] {
		if math.Abs(c.mix[i])*earlier.length <= roundoff*size {
			c.mix[i] = 0
		}
	}
}

// negligible reports whether active[k].q is below level in each coordinate's
// own units, which are those of the normals.
func (d *dual) negligible(k int, level float64) bool {
	for j, v := range d.active[k].q {
		var unit float64
		for _, c := range d.active[:k+1] {
			if c.length > 0 {
				unit = max(unit, math.Abs(c.normal[j])/c.length)
			}
		}
		if math.Abs(v) > level*unit {
			return false
		}
	}
	return true
}
