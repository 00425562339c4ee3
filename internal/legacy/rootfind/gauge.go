package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/legacy/auto"
)

const (
	centreSamples = 32
	maxBlocks     = 14
)

// gauge measures a diagonal gain. It samples the noise, then probes all the
// coordinates at once with random signs, block after block, until each
// element's response is about twice its noise.
type gauge struct {
	set   *convex.Set
	seed  uint64
	draws int

	stage  gaugeStage
	done   int // evaluations of the stage or block
	pairs  int // in a block
	blocks int
	points []float64 // of the round

	r, sd, width       []float64
	cross, odd, square []float64 // Σ odd·δ, Σ odd² and Σ δ²
	repeat             []float64 // the part of Σ odd² that a second stream repeats
	spare              []float64 // the widths that a dual block is up against

	gain   []float64
	merit  float64 // the score of the gain
	gamma  float64 // a stable first step size
	pull   float64 // ‖A·y‖² at the start, in widths, for the sum of a round
	common bool
}

type gaugeStage int

const (
	idle gaugeStage = iota
	sampling
	sizing
	confirming // a last, larger block
	comparing  // one with widths that follow the noise; see dual
)

func newGauge(x0 []float64, set *convex.Set, seed uint64) gauge {
	g := gauge{set: set, seed: seed, pairs: 32, points: make([]float64, batch*len(x0))}
	for _, v := range g.vectors() {
		*v = make([]float64, len(x0))
	}
	for i, v := range x0 {
		g.width[i] = auto.FirstWidth(v)
	}
	return g
}

func (g *gauge) vectors() []*[]float64 {
	return []*[]float64{&g.r, &g.sd, &g.width, &g.cross, &g.odd, &g.square, &g.repeat, &g.spare, &g.gain}
}

func (g *gauge) busy() bool    { return g.stage != idle }
func (g *gauge) probing() bool { return g.stage > sampling }

func (g *gauge) point(i int) []float64 { return g.points[i*len(g.r):][:len(g.r)] }

func (g *gauge) start() {
	g.stage, g.done, g.blocks = sampling, 0, 0
	clear(g.r)
	clear(g.odd)
}

func (g *gauge) startBlock(x []float64, stage gaugeStage) {
	g.stage, g.done = stage, 0
	clear(g.cross)
	clear(g.repeat)
	clear(g.odd)
	clear(g.square)
	for i, w := range g.width {
		g.width[i] = min(max(w, 1e-12*math.Abs(x[i]), 1/far), far)
	}
	g.place(x)
}

// place projects the probes, which also serves a set with no interior.
func (g *gauge) place(x []float64) {
	rng, bits := auto.Rand(g.seed, &g.draws), make([]uint64, (len(x)+63)/64)
	for i := 0; i < batch; i += 2 {
		// Each direction is used twice, to tell the Jacobian from its noise.
		for k := 0; k < len(bits) && i%4 == 0; k++ {
			bits[k] = rng.Uint64()
		}
		plus, minus := g.point(i), g.point(i+1)
		clear(minus)
		kernel.AddSigns(minus, minus, g.width, bits, 1)
		auto.Probe(plus, x, 1, minus, g.set)
		auto.Probe(minus, x, -1, minus, g.set)
	}
}

func (g *gauge) stepBack(x []float64) {
	floats.Scale(0.05, g.width)
	g.startBlock(x, g.stage)
}

func (g *gauge) absorb(x, values []float64) {
	dim := len(x)
	if g.stage == sampling {
		for y := range slices.Chunk(values, dim) {
			g.done++
			for i, v := range y {
				change := v - g.r[i]
				g.r[i] += change / float64(g.done)
				g.odd[i] += change * (v - g.r[i])
			}
		}
		if g.done >= centreSamples {
			for i, scatter := range g.odd {
				g.sd[i] = math.Sqrt(scatter / float64(g.done-1))
			}
			g.startBlock(x, sizing)
		}
		return
	}
	for k := 0; k < batch; k += 2 {
		plus, minus := g.point(k), g.point(k+1)
		for i := range dim {
			odd, delta := (values[k*dim+i]-values[(k+1)*dim+i])/2, (plus[i]-minus[i])/2
			if k%4 == 2 {
				g.repeat[i] += odd * (values[(k-2)*dim+i] - values[(k-1)*dim+i])
			}
			g.cross[i] += odd * delta
			g.odd[i] += odd * odd
			g.square[i] += delta * delta
		}
	}
	pairs := g.pairs
	if g.stage > sizing {
		pairs *= 3
	}
	if g.done += batch; g.done < 2*pairs {
		g.place(x)
		return
	}
	g.endBlock(x)
}

func (g *gauge) endBlock(x []float64) {
	switch g.stage {
	case sizing:
		if g.blocks++; g.resize() && g.blocks < maxBlocks {
			g.startBlock(x, sizing)
		} else {
			g.startBlock(x, confirming)
		}
		return
	case confirming:
		g.setGain()
		if low := floats.Min(g.sd); low > 0 && floats.Max(g.sd) > 4*low {
			copy(g.spare, g.width)
			level := floats.Norm(floats.MulTo(g.odd, g.width, g.sd), 2) / math.Sqrt(float64(len(x)))
			for i, sd := range g.sd {
				g.width[i] = level / sd
			}
			g.startBlock(x, comparing)
			return
		}
	default:
		if score, _ := g.score(); score > 1.2*g.merit {
			g.setGain()
		} else {
			copy(g.width, g.spare)
		}
	}
	g.stage, g.pairs = idle, min(2*g.pairs, 1<<16)
}

// match returns the correlation of element i's response with its own probe,
// and whether that is beyond chance.
func (g *gauge) match(i int) (rho float64, sure bool) {
	if g.odd[i] == 0 || g.square[i] == 0 {
		return 0, false
	}
	rho = g.cross[i] / math.Sqrt(g.odd[i]) / math.Sqrt(g.square[i])
	directions := float64(g.done / 4)
	return rho, -(directions-1)*math.Log1p(-min(rho*rho, 1)) > 8+2*math.Log(float64(len(g.r)))
}

// resize adjusts the widths and reports whether any changed much. An element
// that follows its own probe is sized by itself. The others may be responding
// to any probe, so they move together.
func (g *gauge) resize() (changed bool) {
	pairs := float64(g.done / 2)
	sizes := make([]float64, len(g.r))
	var unsure []float64
	for i, w := range g.width {
		unit := max(g.sd[i], math.Abs(g.r[i])/10)
		if sizes[i] = math.Sqrt(g.odd[i]/pairs) / unit; unit == 0 || g.square[i] < w*w*pairs/100 {
			sizes[i] = math.NaN() // nothing to go by, or no room to grow
		} else if _, sure := g.match(i); !sure {
			unsure = append(unsure, sizes[i])
		}
	}
	slices.Sort(unsure)
	for i, size := range sizes {
		factor := 1.0
		if _, sure := g.match(i); sure && size > 6 {
			factor = max(2/size, 1e-3)
		} else if sure && size < 0.2 {
			factor = min(1/size, 1e3)
		} else if !sure && !math.IsNaN(size) {
			switch typical := unsure[len(unsure)/2]; {
			case typical < 1.2 && size < 4, size < min(1.2, typical/3):
				factor = 3 + 2*float64(g.blocks)
			case typical > 8 && size > typical/3:
				factor = max(3/typical, 0.1)
			}
		}
		g.width[i] *= factor
		changed = changed || factor != 1
	}
	return changed
}

// score returns the mean correlation, signed to be positive, and the sign that
// most of the Jacobian's diagonal has.
func (g *gauge) score() (score, sign float64) {
	var vote float64
	for i := range g.r {
		rho, _ := g.match(i)
		vote += rho
	}
	sign = math.Copysign(1, vote)
	for i := range g.r {
		if rho, sure := g.match(i); sure {
			score += math.Abs(rho)
		} else {
			score += sign * rho
		}
	}
	return score / float64(len(g.r)), sign
}

// setGain scales each row of the Jacobian to unit length. The mean of the
// diagonal is then half the step size at which the recursion turns unstable.
func (g *gauge) setGain() {
	score, sign := g.score()
	var steady float64 // the part of a row's square that a batch does not average away
	for i, odd := range g.odd {
		if odd > 0 {
			steady += g.repeat[i] / odd / float64(len(g.r))
		}
	}
	steady = min(max(steady, 0), 1)
	g.merit, g.pull = max(score, 1/float64(len(g.r))), 0
	g.gamma = g.merit / (steady + (1-steady)*2/batch)
	least, quiet := math.Inf(1), 0
	for i := range g.gain {
		if g.gain[i] = 0; g.odd[i] > 0 && g.square[i] > 0 {
			g.gain[i] = sign * math.Sqrt(g.square[i]/g.odd[i])
			least = min(least, math.Abs(g.gain[i]))
		}
		if rho, sure := g.match(i); sure {
			g.gain[i] = math.Copysign(g.gain[i], rho)
			if (1-rho*rho)*g.odd[i] < 0.1*g.sd[i]*g.sd[i]*float64(g.done/2) {
				quiet++
			}
		}
	}
	g.common = 2*quiet > len(g.r)
	for i, gain := range g.gain {
		// Except in a box, unequal gains would move the point of rest.
		if least < math.Inf(1) && (gain == 0 || !g.set.IsBox()) {
			g.gain[i] = sign * least
		}
		k := g.gain[i] / g.width[i]
		g.pull += k * k * batch * (batch*g.r[i]*g.r[i] + g.sd[i]*g.sd[i])
	}
}

func (g *gauge) state(c *codec.Codec) {
	c.Int((*int)(&g.stage), int(idle), int(comparing))
	c.Int(&g.pairs, 1, 1<<16)
	c.Uint64(&g.seed)
	c.Count(&g.draws, &g.done, &g.blocks)
	c.Bool(&g.common)
	c.Float(&g.merit, &g.gamma, &g.pull)
	for _, v := range g.vectors() {
		c.Floats(*v)
	}
	if g.probing() {
		c.Finite(g.points)
	}
}
