package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// glide is averaged Robbins–Monro with the pool's gain. Its short steps need no
// linear model, so it takes over where R keeps contradicting one, as when R is
// a staircase.
type glide struct {
	dense  *newton // for its set and its metric
	gain   *mat.Dense
	x      []float64
	rounds int
	mean   *average.Mean
	review int       // rounds at which to ask whether the mean still drifts
	spread []float64 // recent mean square distance of x from the mean
	centre []float64 // the mean at the last review of spread

	// The step size is steered by the mean observation over a block of rounds.
	gamma       float64
	sum, square []float64
	last        []float64 // the previous block's mean, in standard errors
	clock       int       // rounds since x last travelled

	lost bool // it has hit a constraint or run away
}

func newGlide(m *newton) *glide {
	return &glide{
		dense: m, gain: mat.DenseCopyOf(m.anchor.gain), x: slices.Clone(m.anchor.x), centre: slices.Clone(m.anchor.x),
		mean: average.New(m.dim, 0.5), review: 256, spread: make([]float64, m.dim),
		gamma: 0.02 / float64(m.dim), sum: make([]float64, m.dim), square: make([]float64, m.dim), last: make([]float64, m.dim),
	}
}

func (g *glide) Round() (int, bool) { return batch, true }

func (g *glide) Point(dst []float64, i int) int {
	copy(dst, g.x)
	return i
}

func (g *glide) Absorb(values []float64) {
	dim, y := len(g.x), values[:len(g.x)]
	for rest := values[dim:]; len(rest) > 0; rest = rest[dim:] {
		floats.Add(y, rest[:dim])
	}
	g.rounds++
	g.clock++
	for i, v := range y {
		g.sum[i] += v
		g.square[i] += v * v
	}
	if g.rounds%(16*dim) == 0 {
		g.steer(16 * float64(dim))
	}
	gamma := g.gamma * math.Pow(1+float64(g.clock)/float64(20*dim), -0.55)
	next := slices.Clone(g.x)
	for i := range next {
		next[i] -= gamma * floats.Dot(g.gain.RawRowView(i), y)
	}
	// A matrix gain would come to rest at the wrong point of a face.
	if g.lost = !(floats.Norm(next, 1) < convex.Far) || g.gamma > 1 || g.dense.set.Project(next); g.lost {
		return
	}
	g.x = next
	if g.mean.Add(next); g.rounds%64 == 0 || g.clock < 64 {
		g.mean.To(g.centre)
	}
	for i, v := range next {
		v -= g.centre[i]
		g.spread[i] += (v*v - g.spread[i]) * min(8/float64(g.clock+1), 1)
	}
	if g.clock >= g.review {
		if g.review += g.review / 2; g.clock < 300 || g.mean.Errors(true).Withheld == infer.Drifting && g.mean.Len() > g.clock/2 {
			g.mean.Reset()
			g.mean.Add(next)
		}
	}
}

// steer lengthens the steps while R keeps pointing one way, and shortens them
// if x swings so fast that a block's observations cancel.
func (g *glide) steer(n float64) {
	var size, agreement float64
	for i, sum := range g.sum {
		z := sum / math.Sqrt(g.square[i]+1/convex.Far)
		size += z * z / float64(len(g.sum))
		agreement += z * g.last[i] / float64(len(g.sum))
		g.last[i], g.sum[i], g.square[i] = z, 0, 0
	}
	switch young := float64(g.clock) < 20*n; {
	case agreement > 3 && young || agreement > 10:
		g.gamma, g.clock, g.review = 1.5*g.gamma, 0, 256
		g.mean.Reset()
	case size < 0.1 && young:
		g.gamma *= 0.6
	}
}

func (g *glide) StepBack() { g.lost = true }

func (g *glide) Estimate(dst []float64) {
	if copy(dst, g.dense.anchor.x); g.clock > 256 {
		g.mean.To(dst)
		g.dense.set.Project(dst)
	}
}

func (g *glide) Errors() infer.Errors {
	e := g.mean.Errors(true)
	if e.Withheld == infer.None {
		// R is not linear over the iterate's range, so the mean may be off by about that much.
		e.Bias = make([]float64, len(g.x))
		for i, v := range g.spread {
			e.Bias[i] = math.Sqrt(v)
		}
	}
	return e
}

func (g *glide) Choices() auto.Choices {
	c := g.dense.Choices()
	c.Method, c.Gain = "matrix gain with averaging", mat.DenseCopyOf(g.gain)
	return c
}

func (g *glide) State(c *codec.Codec) {
	c.Count(&g.rounds, &g.review, &g.clock)
	c.Float(&g.gamma)
	c.Finite(linalg.Data(g.gain), g.x)
	c.Floats(g.spread, g.centre, g.sum, g.square, g.last)
	g.mean.State(c)
}

// anchor is the best centre so far with a Jacobian, from which a glide would start.
type anchor struct {
	x       []float64
	gain    *mat.Dense
	residue []float64 // the mean observation there
	known   bool
	lapses  int // times that the pool has been contradicted
}

func newAnchor(dim int) anchor {
	return anchor{x: make([]float64, dim), gain: linalg.New(dim), residue: make([]float64, dim)}
}

// moor makes the centre the anchor, unless the residual there is clearly larger.
func (m *newton) moor(gain *mat.Dense, noise float64) {
	a := &m.anchor
	if gain == nil || m.metric.noisy < m.dim || m.dim == 1 || a.known && m.metric.norm(m.here.mean) > m.metric.norm(a.residue)+2*noise {
		return
	}
	a.known = true
	copy(a.x, m.centre)
	copy(a.residue, m.here.mean)
	a.gain.Copy(gain)
}

func (a *anchor) state(c *codec.Codec) {
	c.Floats(a.x, linalg.Data(a.gain), a.residue)
	c.Bool(&a.known)
	c.Count(&a.lapses)
}
