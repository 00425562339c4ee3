package tune

import (
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/sa/sa"
)

// A Tuner is [Run] for a loop that is yours: ask for a setting, try it, and tell
// its cost. Any number of trials may be out, and they may come back in any order
// or never. A Tuner is safe for concurrent use, and a call that fails changes nothing.
type Tuner struct {
	mu      sync.Mutex
	space   space
	process *sa.Minimizer
}

// A Trial is a setting to try.
type Trial struct {
	// ID names the trial in Tell and Skip. It stays valid across a checkpoint.
	ID     int
	Values Values
	// Rand is the generator that a [Func] would get. It may be ignored.
	Rand *rand.Rand

	_ struct{} // literals must name their fields, so that more can be added
}

// NewTuner returns a Tuner that has made no run.
func NewTuner(cfg Config) (*Tuner, error) {
	s, err := newSpace(cfg.Params)
	if err != nil {
		return nil, err
	}
	p, err := newMinimizer(s, nil, cfg, sa.Config{Async: true})
	if err != nil {
		return nil, err
	}
	return &Tuner{space: s, process: p}, nil
}

// with calls f under the lock.
func (t *Tuner) with(f func() error) error {
	if t == nil || t.process == nil {
		return errUnmade
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return f()
}

// Ask returns a new trial.
func (t *Tuner) Ask() (trial Trial, err error) {
	err = t.with(func() error {
		queries, err := t.process.Ask()
		if err == nil {
			q := queries[0]
			trial = Trial{ID: q.ID, Values: t.space.values(q.X.RawVector().Data), Rand: q.Rand}
		}
		return err
	})
	return trial, err
}

// Tell gives the cost of a trial, which must be finite.
func (t *Tuner) Tell(id int, cost float64) error {
	if !finite(cost) {
		return fmt.Errorf("tune: %w: the cost of trial %d is %v; call Skip if it failed", sa.ErrNonFinite, id, cost)
	}
	return t.with(func() error { return t.process.Tell(id, cost) })
}

// Skip says that a trial has no cost, as when it crashed.
func (t *Tuner) Skip(id int) error {
	return t.with(func() error { return t.process.Skip(id) })
}

// Result returns the result so far.
func (t *Tuner) Result() (r *Result, err error) {
	err = t.with(func() error {
		res, err := sa.Report(t.process, sa.Settings{})
		r = t.space.translate(res)
		return err
	})
	return r, err
}

// MarshalBinary returns a checkpoint, with the trials that are out.
func (t *Tuner) MarshalBinary() (data []byte, err error) {
	err = t.with(func() error {
		data, err = t.process.MarshalBinary()
		return err
	})
	return data, err
}

// UnmarshalBinary restores a checkpoint of a Tuner, or of [Run], that had the
// same parameters.
func (t *Tuner) UnmarshalBinary(data []byte) error {
	return t.with(func() error { return t.process.UnmarshalBinary(data) })
}
