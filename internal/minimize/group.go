package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// group collects the evaluations that share a stream: the centre, and then the
// two probes of each pair.
type group struct {
	stream, arrived int
	x               [groupSize][]float64
	y               [groupSize]float64 // NaN until there is a value
	blocks          []block            // that its last pairs survey
	line            line               // that its first pair lies along
}

const groupSize = 1 + 2*maxPairs

// pending holds the groups whose values are not all in, oldest first.
type pending struct {
	dim         int
	open, spare []*group
}

// start adds a group. If too many are open it first gives up the oldest, whose
// points have probably been abandoned.
func (p *pending) start(stream int) *group {
	if len(p.open) == mostPending {
		p.close(p.open[0])
	}
	g := new(group)
	if n := len(p.spare) - 1; n >= 0 {
		g, p.spare = p.spare[n], p.spare[:n]
	}
	g.stream, g.arrived, g.blocks = stream, 0, g.blocks[:0]
	for k := range g.y {
		g.y[k] = math.NaN()
	}
	p.open = append(p.open, g)
	return g
}

// add files an evaluation at x. If that completes its group, it returns the
// group, which is valid until the next start.
func (p *pending) add(e *auto.Evaluation, x []float64) *group {
	i, k := slices.IndexFunc(p.open, func(g *group) bool { return g.stream == e.Stream }), e.Role-groupCentre
	if i < 0 || k < 0 || k >= groupSize {
		return nil
	}
	g := p.open[i]
	if e.Y != nil {
		g.x[k], g.y[k] = append(g.x[k][:0], x...), e.Y[0]
	}
	if g.arrived++; g.arrived < groupSize {
		return nil
	}
	p.close(g)
	return g
}

func (p *pending) close(g *group) {
	p.open = slices.DeleteFunc(p.open, func(h *group) bool { return h == g })
	p.spare = append(p.spare, g)
}

func (p *pending) state(c *codec.Codec) {
	n := len(p.open)
	if c.Int(&n, 0, mostPending); c.Reading() {
		for p.open = nil; len(p.open) < n; {
			p.start(0)
		}
	}
	for _, g := range p.open {
		c.Count(&g.stream, &g.arrived)
		g.line.state(c)
		surveys := len(g.blocks)
		if c.Int(&surveys, 0, mostSurveys); c.Reading() {
			g.blocks = make([]block, surveys)
		}
		for k := range g.blocks {
			g.blocks[k].state(c, p.dim)
		}
		for k := range g.y {
			if c.Float(&g.y[k]); math.IsNaN(g.y[k]) {
				continue
			}
			if c.Reading() {
				g.x[k] = make([]float64, p.dim)
			}
			c.Finite(g.x[k])
		}
	}
}
