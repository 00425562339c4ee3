package sa

import (
	"github.com/sa/sa/internal/auto"
	v1 "github.com/sa/sa/internal/checkpoint/v1"
	"github.com/sa/sa/internal/codec"
)

// This file restores what format version 1 laid out differently.

// readVersion1 reads what follows the recursion. The open round was saved
// without its plan, so that is made again.
func (p *textbook) readVersion1(c *codec.Codec) {
	var seed uint64
	var position, evaluations int
	var open, asked bool
	c.Uint64(&seed)
	c.Count(&position, &evaluations)
	p.partsState(c)
	c.Bool(&open, &asked)
	p.close()
	l := &p.ledger
	l.Restart(seed, position, evaluations)
	if p.changed = ""; !open || !c.OK() {
		return
	}
	if err := p.open(); err != nil {
		c.Fail("its round cannot be planned: %w", err)
		return
	}
	l.Add(p.unlisted())
	value := make([]float64, l.Width)
	for i := range l.Len() {
		l.Entry(i).Asked = asked
		var told bool
		if c.Bool(&told); told {
			c.Floats(value)
			l.Tell(i, value)
		}
	}
}

// readVersion1 takes over from one of the methods that wrote version 1.
func (p *automatic) readVersion1(c *codec.Codec) {
	l := &p.ledger
	t, err := v1.ReadTuned(c.Rest(), l.Dim, p.problem.Set)
	if err != nil {
		c.Fail("%w", err)
		return
	}
	saved := []string{t.Method, t.Dimension, t.Target, t.Maximize, t.Projection}
	for i, s := range p.identity() {
		c.Agree(s.name, saved[i], s.value)
	}
	if len(t.Parts) != len(p.attached) {
		c.Fail("it was saved with a Config.State of length %d, but this process has %d", len(t.Parts), len(p.attached))
	}
	for i := 0; i < len(t.Parts) && c.OK(); i++ {
		if err := p.attached[i].UnmarshalBinary(t.Parts[i]); err != nil {
			c.Fail("the Config.State[%d] (%T): %w", i, p.attached[i], err)
		}
	}
	if !c.OK() {
		return
	}
	l.Restart(t.Seed, int(t.Position), t.Evaluations)
	l.Add(len(t.Round))
	for i, point := range t.Round {
		copy(l.X(i), point.X)
		if l.Entry(i).Stream, l.Entry(i).Asked = int(point.Stream), t.Asked; point.Told {
			l.Tell(i, point.Value)
		}
	}
	p.previous, p.absorbed, p.stepBacks = t.Previous, t.Evaluations, t.StepBacks
	p.unused, p.inARow, p.observed = 0, 0, false
	p.takeOver(c, &auto.Evidence{Estimate: t.Estimate, Errors: t.Errors, Findings: t.Findings, Evaluations: t.Evaluations})
}
