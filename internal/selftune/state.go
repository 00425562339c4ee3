package selftune

import (
	"fmt"
	"slices"

	"github.com/sa/sa/internal/auto"
	v1 "github.com/sa/sa/internal/checkpoint/v1"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/resume"
)

func (p *Process) identity() []resume.Setting {
	return []resume.Setting{
		{Name: "method", Value: p.Name},
		{Name: "dimension", Value: fmt.Sprint(p.Ledger.Dim)},
		{Name: "target", Value: resume.Fingerprint(p.Target)},
		{Name: "Maximize", Value: fmt.Sprint(p.Negate)},
		{Name: "Projection", Value: p.setName},
	}
}

// State lists the sections of a checkpoint, which docs/long-runs.md describes.
// All but "method" have permanent layouts: new state goes in a new optional section.
func (p *Process) State(c *codec.Codec) {
	if c.Version() == 1 {
		p.readVersion1(c)
		return
	}
	c.Section("identity", func(c *codec.Codec) {
		for _, s := range p.identity() {
			c.Match(s.Name, s.Value)
		}
	})
	c.Section("ledger", p.ledgerState)
	c.Section("settings", func(c *codec.Codec) { p.Settings.State(c, p.Steps()) })
	c.Section("parts", p.PartsState)

	// The evidence is what the run knows now, and the origin what its method
	// started from, if that took over from another revision.
	evidence, origin, resumed := new(auto.Evidence), new(auto.Evidence), false
	if !c.Reading() {
		evidence = p.evidence()
		if r, ok := p.method.(*auto.Resumed); ok {
			origin, resumed = r.Earlier, true
		}
	}
	l := &p.Ledger
	c.Section("evidence", func(c *codec.Codec) { evidence.State(c, l.Dim, l.Width) })
	resume.CheckFeasible(c, p.Problem.Set, evidence.Estimate)
	resumed = c.Optional("origin", resumed, func(c *codec.Codec) { origin.State(c, l.Dim, l.Width) })
	if !resumed {
		origin = nil
	}
	c.Section("method", func(c *codec.Codec) { p.methodState(c, evidence, origin) })
}

func (p *Process) ledgerState(c *codec.Codec) {
	p.Ledger.State(c)
	c.Count(&p.unused, &p.previous, &p.absorbed, &p.stepBacks, &p.inARow)
	c.Bool(&p.Observed)
	if p.Observed && p.unused == 0 {
		c.Fail("its counts disagree")
	}
}

func (p *Process) evidence() *auto.Evidence {
	e := &auto.Evidence{Estimate: make([]float64, p.Ledger.Dim), Errors: p.method.Errors(), Findings: p.method.Findings(), Evaluations: p.absorbed}
	p.method.Estimate(e.Estimate)
	return e
}

// methodState lists the method's revision and its private state. The same
// revision resumes bit for bit, and any other starts from the evidence.
func (p *Process) methodState(c *codec.Codec, evidence, origin *auto.Evidence) {
	revision, q, method := p.method.Revision(), p.Problem, p.method
	c.String(&revision)
	if revision != p.method.Revision() {
		c.Rest()
		p.takeOver(c, evidence)
		return
	}
	q.Start, q.Seed = slices.Clone(q.Start), p.Ledger.Seed
	c.Finite(q.Start)
	if !c.OK() {
		return
	}
	if c.Reading() {
		method = p.newMethod(q, origin)
	}
	method.State(c)
	if c.Reading() {
		p.install(c, q, method)
	}
}

// takeOver starts this release's method from another's evidence. The pending
// queries keep their IDs, points and streams, but not their roles.
func (p *Process) takeOver(c *codec.Codec, evidence *auto.Evidence) {
	if !c.OK() {
		return
	}
	for i := range p.Ledger.Len() {
		p.Ledger.Entry(i).Role = auto.Unplanned
	}
	p.Settings.Changed = fmt.Sprintf("at step %d, a revised method took over", p.Steps())
	q := p.Problem
	q.Start, q.Seed = evidence.Estimate, p.Ledger.Seed
	p.install(c, q, p.newMethod(q, evidence))
}

// install makes a restored method the process's own.
func (p *Process) install(c *codec.Codec, q auto.Problem, method auto.Method) {
	if err := q.Set.Err(); err != nil {
		c.Fail("the projection failed: %w", err)
	}
	l := &p.Ledger
	for i := range l.Len() {
		if l.Entry(i).In() && CheckModerate(l.Y(i)) != nil {
			l.Retract(i)
			l.Tell(i, nil)
		}
	}
	if !c.OK() {
		return
	}
	p.Problem, p.method = q, method
	p.opening, p.scaleChecked = nil, p.absorbed >= openingValues
	if p.journal != nil {
		p.journal.forget()
	}
	// A run that was saved with Async may have nothing to ask for.
	if !p.Async && l.Missing() == 0 {
		if err := p.deliver(); err != nil {
			c.Fail("%w", err)
		}
	}
}

// readVersion1 takes over from one of the methods that wrote version 1.
func (p *Process) readVersion1(c *codec.Codec) {
	l := &p.Ledger
	t, err := v1.ReadTuned(c.Rest(), l.Dim, p.Problem.Set)
	if err != nil {
		c.Fail("%w", err)
		return
	}
	saved := []string{t.Method, t.Dimension, t.Target, t.Maximize, t.Projection}
	for i, s := range p.identity() {
		c.Agree(s.Name, saved[i], s.Value)
	}
	if len(t.Parts) != len(p.Attached) {
		c.Fail("it was saved with a Config.State of length %d, but this process has %d", len(t.Parts), len(p.Attached))
	}
	for i := 0; i < len(t.Parts) && c.OK(); i++ {
		if err := p.Attached[i].UnmarshalBinary(t.Parts[i]); err != nil {
			c.Fail("the Config.State[%d] (%T): %w", i, p.Attached[i], err)
		}
	}
	if !c.OK() {
		return
	}
	l.Restart(t.Seed, int(t.Position), t.Evaluations)
	l.Add(len(t.Round))
	for i, point := range t.Round {
		copy(l.X(i), point.X)
		l.Entry(i).Stream, l.Entry(i).Asked = int(point.Stream), t.Asked
		if point.Told {
			l.Tell(i, point.Value)
		}
	}
	p.previous, p.absorbed, p.stepBacks = t.Previous, t.Evaluations, t.StepBacks
	p.unused, p.inARow, p.Observed = 0, 0, false
	p.takeOver(c, &auto.Evidence{Estimate: t.Estimate, Errors: t.Errors, Findings: t.Findings, Evaluations: t.Evaluations})
}
