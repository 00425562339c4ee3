package textbook

import (
	"fmt"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/resume"
)

// State lists the sections of a checkpoint, which docs/long-runs.md describes.
// Their layouts are permanent: new state goes in a new optional section.
func (p *Process) State(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", p.Name)
		c.Match("dimension", fmt.Sprint(len(p.X.Data)))
		c.Match("Batch", fmt.Sprint(p.batch))
		c.Match("target", resume.Fingerprint(p.Target))
		c.Match("Distributed", fmt.Sprint(p.Distributed()))
	})
	c.Section("recursion", func(c *codec.Codec) {
		p.Recursion.State(c)
		if d, ok := p.design.(*differences); ok {
			c.Part("width schedule", d.widths)
		}
		c.Match("Projection", resume.Set(p.Set))
	})
	if c.Version() == 1 {
		p.readVersion1(c)
		return
	}
	c.Section("settings", func(c *codec.Codec) { p.Settings.State(c, p.Steps()) })
	c.Section("parts", p.PartsState)
	c.Section("ledger", p.roundState)
}

func (p *Process) roundState(c *codec.Codec) {
	l, r, each := &p.Ledger, &p.round, p.design.each()
	l.State(c)
	c.Bool(&p.Observed)
	c.Int(&r.summed, 0, p.size()-l.Len())
	c.Int(&r.kept, 0, r.summed)
	if r.summed > 0 {
		if r.sum == nil {
			r.sum = make([]float64, l.Dim)
		}
		c.Floats(r.sum)
	}
	if l.Len()%each != 0 || r.summed%each != 0 || r.summed > 0 && !p.isOpen() || p.position() < 0 {
		c.Fail("its round does not fit the method")
	}
	if d, ok := p.design.(*differences); ok && p.isOpen() && c.OK() {
		d.planState(c)
	}
}

// readVersion1 reads what follows the recursion in format version 1. An open
// round was saved without its plan, so that is made again.
func (p *Process) readVersion1(c *codec.Codec) {
	var seed uint64
	var position, evaluations int
	var open, asked bool
	c.Uint64(&seed)
	c.Count(&position, &evaluations)
	p.PartsState(c)
	c.Bool(&open, &asked)
	p.close()
	l := &p.Ledger
	l.Restart(seed, position, evaluations)
	p.Settings.Changed = ""
	if !open || !c.OK() {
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
		c.Bool(&told)
		if told {
			c.Floats(value)
			l.Tell(i, value)
		}
	}
}
