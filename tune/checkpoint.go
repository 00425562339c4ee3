package tune

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/tune/internal/surrogate"
)

// This file lists the sections of a tuning's checkpoint. Their layouts are permanent.

// The methods that the identity of a checkpoint can name.
const (
	tuningMethod   = "tune"
	minimizeMethod = "Minimize" // in release c99ba31, a tuning is a Minimizer and no more
)

// UnmarshalSamples returns the runs in a checkpoint of [Run] or of a [Tuner], as
// [Result.Samples] does. It needs no Config, so it serves when the parameters have
// changed and the checkpoint itself cannot be resumed.
func UnmarshalSamples(checkpoint []byte) ([]Sample, error) {
	var list runList
	err := read(checkpoint, func(c *codec.Codec) {
		if method := readMethod(c); c.OK() && method != tuningMethod {
			c.Fail("it was saved by the method %.80q, which keeps no list of runs", method)
		}
		c.Section("runs", list.state)
		c.Rest()
	})
	if err != nil {
		return nil, checkpointErr(err)
	}
	return list.samples(), nil
}

// read has state read a checkpoint into variables that are thrown away on error.
func read(data []byte, state func(*codec.Codec)) error {
	done := false // after an error, Unmarshal reads again to restore what was there
	return codec.Unmarshal(data, func(c *codec.Codec) {
		if !c.Reading() || done {
			return
		}
		done = true
		if c.Version() == 1 {
			c.Fail("it has format version 1, which no tuning has had")
		}
		state(c)
	})
}

// readMethod reads the identity for the name of its method alone.
func readMethod(c *codec.Codec) (method string) {
	c.Section("identity", func(c *codec.Codec) {
		c.String(&method)
		c.Rest()
	})
	return method
}

// runList is the runs in terms that need no Config.
type runList struct {
	names []string
	sign  float64
	runs  []surrogate.Run
}

func (t *tuning) runList() runList {
	list := runList{sign: t.sign, runs: t.search.Runs()}
	for _, p := range t.space.params {
		list.names = append(list.names, p.name)
	}
	return list
}

func (l *runList) state(c *codec.Codec) {
	dim, n, maximize := len(l.names), len(l.runs), l.sign < 0
	c.Len(&dim, 1)
	if c.Reading() {
		l.names = make([]string, dim)
	}
	for i := range l.names {
		c.String(&l.names[i])
	}
	c.Bool(&maximize)
	c.Len(&n, dim+2)
	if c.Reading() {
		l.sign, l.runs = sign(maximize), make([]surrogate.Run, n)
	}
	for i, run := range l.runs {
		if c.Reading() {
			run.Setting = make([]float64, dim)
		}
		c.Finite(run.Setting)
		c.Bool(&run.Crashed)
		c.Float(&run.Cost)
		if !finite(run.Cost) {
			c.Fail("a run has the cost %v", run.Cost)
		}
		if c.Reading() {
			l.runs[i] = run
		}
	}
}

func (l runList) samples() []Sample {
	var samples []Sample
	for _, run := range l.runs {
		s := Sample{Values: make(Values, len(l.names)), Skipped: run.Crashed}
		for i, name := range l.names {
			s.Values[name] = run.Setting[i]
		}
		if !s.Skipped {
			s.Cost = l.sign * run.Cost
		}
		samples = append(samples, s)
	}
	return samples
}

func (t *tuning) save() ([]byte, error) {
	data, err := codec.Marshal(t.state)
	return data, checkpointErr(err)
}

// restored returns the tuning in a checkpoint, which must have t's parameters.
func (t *tuning) restored(data []byte) (*tuning, error) {
	var method string
	if err := read(data, func(c *codec.Codec) { method, _ = readMethod(c), c.Rest() }); err != nil {
		return nil, err
	}
	r := &tuning{space: t.space, sign: t.sign, start: slices.Clone(t.start)}
	r.ledger.Dim, r.ledger.Width = t.ledger.Dim, t.ledger.Width
	var err error
	if method == minimizeMethod {
		err = r.adopt(data)
	} else {
		err = read(data, r.state)
	}
	if err != nil {
		return nil, err
	}
	// Config.Allowed may have changed. The trials that it refuses lapse.
	for i := r.ledger.Len() - 1; i >= 0; i-- {
		if !r.ledger.Entry(i).In() && !r.space.Allows(r.ledger.X(i)) {
			r.ledger.Remove(i)
		}
	}
	return r, nil
}

func (t *tuning) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", tuningMethod)
		c.Part("parameters", codec.Label(t.space.identity()))
		c.Match("Maximize", fmt.Sprint(t.sign < 0))
	})
	var list runList
	if !c.Reading() {
		list = t.runList()
	}
	c.Section("runs", list.state)
	start := slices.Clone(t.start)
	c.Section("ledger", func(c *codec.Codec) {
		t.ledger.State(c)
		c.Int(&t.recorded, 0, t.ledger.Len())
		c.Int(&t.earlier, 0, len(list.runs))
		c.Finite(start)
	})
	c.Optional("refiner", t.refiner != nil, t.refinerState)
	if !c.Reading() || !c.OK() {
		return
	}
	t.checkRestored(c, list)
	if !c.OK() {
		return
	}
	if t.space.Allows(start) {
		t.start = start
	}
	t.search = surrogate.New(t.space, t.start, t.ledger.Seed)
	for _, run := range list.runs {
		if run.Crashed {
			run.Cost = math.NaN()
		}
		t.add(run.Setting, t.sign*run.Cost)
	}
}

// checkRestored fails if the sections do not fit each other.
func (t *tuning) checkRestored(c *codec.Codec, list runList) {
	if len(list.names) != t.ledger.Dim {
		c.Fail("its runs have %d parameters, not %d", len(list.names), t.ledger.Dim)
		return
	}
	for _, run := range list.runs {
		if !kernel.Finite(t.space.Position(run.Setting)) {
			c.Fail("a run is not on the scales of the parameters")
		}
	}
	for i := range t.ledger.Len() {
		e := t.ledger.Entry(i)
		if e.Role != auto.Unplanned && t.refiner == nil || i < t.recorded && !e.In() {
			c.Fail("trial %d does not fit the rest", e.ID)
		}
	}
}

func (t *tuning) refinerState(c *codec.Codec) {
	held, varies := make([]float64, t.ledger.Dim), make([]bool, t.ledger.Dim)
	var unit float64
	if !c.Reading() {
		unit = t.refiner.unit
		copy(held, t.refiner.held)
		for _, i := range t.refiner.indices {
			varies[i] = true
		}
	}
	c.Float(&unit)
	c.Finite(held)
	for i := range varies {
		c.Bool(&varies[i])
	}
	if !slices.Contains(varies, true) || !(unit > 0 && finite(unit)) {
		c.Fail("its refiner has no parameter, or no unit")
	}
	if !c.OK() {
		return
	}
	if c.Reading() {
		var err error
		free := t.space.subset(func(p Param) bool { return varies[t.space.index[p.name]] }, held)
		if t.refiner, err = t.newRefiner(free, unit, nil); err != nil {
			c.Fail("%w", err)
			return
		}
	}
	c.Part("refiner", t.refiner.process)
}

// adopt makes the Minimizer in a checkpoint the refiner of a tuning whose search has
// no runs. The counts, and the trials that were out, carry over.
func (t *tuning) adopt(data []byte) (err error) {
	if t.refiner, err = t.newRefiner(t.space.subset(func(Param) bool { return true }, t.start), 1, nil); err != nil {
		return err
	}
	if err := t.refiner.process.UnmarshalBinary(data); err != nil {
		return err
	}
	l := &t.ledger
	err = read(data, func(c *codec.Codec) {
		readMethod(c)
		c.Section("ledger", func(c *codec.Codec) {
			l.State(c)
			c.Rest()
		})
		c.Rest()
	})
	for i := l.Len() - 1; i >= 0; i-- {
		// The Minimizer has the values that are in, and hands out again what nobody asked for.
		if e := l.Entry(i); e.In() || !e.Asked {
			l.Remove(i)
		} else {
			e.Role = firstRole + e.ID
			copy(l.X(i), t.refiner.setting(l.X(i)))
		}
	}
	t.search = surrogate.New(t.space, t.start, l.Seed)
	return err
}

func checkpointErr(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sa.ErrCheckpoint):
		return fmt.Errorf("tune: %w", err)
	}
	return fmt.Errorf("tune: %w: %w", sa.ErrCheckpoint, err)
}
