package sa

import (
	"fmt"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// This file lists the sections of a built-in process's checkpoint, which
// docs/long-runs.md describes. Their layouts are permanent: new state goes in
// a new optional section.

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *textbook) MarshalBinary() ([]byte, error) {
	if p.design == nil {
		return nil, errUnmade
	}
	return save(p.state)
}

// UnmarshalBinary restores a checkpoint, as described at [Checkpoint]. On error
// the process is as it was.
func (p *textbook) UnmarshalBinary(data []byte) error {
	if p.design == nil {
		return errUnmade
	}
	return restore(data, p.state)
}

func (p *textbook) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", p.method)
		c.Match("dimension", fmt.Sprint(len(p.x.data)))
		c.Match("Batch", fmt.Sprint(p.batch))
		c.Match("target", fingerprint(p.target))
		c.Match("Distributed", fmt.Sprint(p.distributed))
	})
	c.Section("recursion", func(c *codec.Codec) {
		p.recursion.state(c)
		if d, ok := p.design.(*differences); ok {
			c.Part("width schedule", d.widths)
		}
		c.Match("Projection", identifySet(p.set))
	})
	if c.Version() == 1 {
		p.readVersion1(c)
		return
	}
	c.Section("settings", func(c *codec.Codec) { p.settingsState(c, p.steps) })
	c.Section("parts", p.partsState)
	c.Section("ledger", p.roundState)
}

func (p *textbook) roundState(c *codec.Codec) {
	l, r, each := &p.ledger, &p.round, p.design.each()
	l.State(c)
	c.Bool(&p.observed)
	c.Int(&r.summed, 0, p.size()-l.Len())
	if c.Int(&r.kept, 0, r.summed); r.summed > 0 {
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

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *automatic) MarshalBinary() ([]byte, error) {
	if p.method == nil {
		return nil, errUnmade
	}
	return save(p.state)
}

// UnmarshalBinary restores a checkpoint, as described at [Checkpoint]. On error
// the process is as it was.
func (p *automatic) UnmarshalBinary(data []byte) error {
	if p.method == nil {
		return errUnmade
	}
	return restore(data, p.state)
}

func (p *automatic) identity() []setting {
	return []setting{
		{"method", p.name},
		{"dimension", fmt.Sprint(p.ledger.Dim)},
		{"target", fingerprint(p.target)},
		{"Maximize", fmt.Sprint(p.negate)},
		{"Projection", identifySet(p.problem.Set)},
	}
}

func (p *automatic) state(c *codec.Codec) {
	if c.Version() == 1 {
		p.readVersion1(c)
		return
	}
	c.Section("identity", func(c *codec.Codec) {
		for _, s := range p.identity() {
			c.Match(s.name, s.value)
		}
	})
	c.Section("ledger", p.ledgerState)
	c.Section("settings", func(c *codec.Codec) { p.settingsState(c, p.Steps()) })
	c.Section("parts", p.partsState)

	// The evidence is what the run knows now, and the origin what its method
	// started from, if that took over from another revision.
	evidence, origin, resumed := new(auto.Evidence), new(auto.Evidence), false
	if !c.Reading() {
		evidence = p.evidence()
		if r, ok := p.method.(*auto.Resumed); ok {
			origin, resumed = r.Earlier, true
		}
	}
	l := &p.ledger
	c.Section("evidence", func(c *codec.Codec) { evidence.State(c, l.Dim, l.Width) })
	checkFeasible(c, p.problem.Set, evidence.Estimate)
	if !c.Optional("origin", resumed, func(c *codec.Codec) { origin.State(c, l.Dim, l.Width) }) {
		origin = nil
	}
	c.Section("method", func(c *codec.Codec) { p.methodState(c, evidence, origin) })
}

func (p *automatic) ledgerState(c *codec.Codec) {
	p.ledger.State(c)
	c.Count(&p.unused, &p.previous, &p.absorbed, &p.stepBacks, &p.inARow)
	if c.Bool(&p.observed); p.observed && p.unused == 0 {
		c.Fail("its counts disagree")
	}
}

func (p *automatic) evidence() *auto.Evidence {
	e := &auto.Evidence{Estimate: make([]float64, p.ledger.Dim), Errors: p.method.Errors(), Findings: p.method.Findings(), Evaluations: p.absorbed}
	p.method.Estimate(e.Estimate)
	return e
}

// methodState lists the method's revision and its private state. The same
// revision resumes bit for bit, and any other starts from the evidence.
func (p *automatic) methodState(c *codec.Codec, evidence, origin *auto.Evidence) {
	revision, q, method := p.method.Revision(), p.problem, p.method
	if c.String(&revision); revision != p.method.Revision() {
		c.Rest()
		p.takeOver(c, evidence)
		return
	}
	q.Start, q.Seed = slices.Clone(q.Start), p.ledger.Seed
	if c.Finite(q.Start); !c.OK() {
		return
	}
	if c.Reading() {
		method = p.newMethod(q, origin)
	}
	if method.State(c); c.Reading() {
		p.install(c, q, method)
	}
}

// takeOver starts this release's method from another's evidence. The pending
// queries keep their IDs, points and streams, but not their roles.
func (p *automatic) takeOver(c *codec.Codec, evidence *auto.Evidence) {
	if !c.OK() {
		return
	}
	for i := range p.ledger.Len() {
		p.ledger.Entry(i).Role = auto.Unplanned
	}
	p.changed = fmt.Sprintf("at step %d, a revised method took over", p.Steps())
	q := p.problem
	q.Start, q.Seed = evidence.Estimate, p.ledger.Seed
	p.install(c, q, p.newMethod(q, evidence))
}

// install makes a restored method the process's own.
func (p *automatic) install(c *codec.Codec, q auto.Problem, method auto.Method) {
	if err := q.Set.Err(); err != nil {
		c.Fail("the projection failed: %w", err)
	}
	l := &p.ledger
	for i := range l.Len() {
		if l.Entry(i).In() && checkModerate(l.Y(i)) != nil {
			l.Retract(i)
			l.Tell(i, nil)
		}
	}
	if !c.OK() {
		return
	}
	// A run that was saved with Async may have nothing to ask for.
	if p.problem, p.method = q, method; !p.async && l.Missing() == 0 {
		if err := p.deliver(); err != nil {
			c.Fail("%w", err)
		}
	}
}
