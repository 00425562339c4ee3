package tune

import (
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/stream"
)

// A Tuner is [Run] for a loop that is yours: ask for a setting, try it, and tell
// its cost. Any number of trials may be out, and they may come back in any order
// or never. A Tuner is safe for concurrent use, and a call that fails changes nothing.
type Tuner struct {
	mu     sync.Mutex
	tuning *tuning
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
	t, err := newTuning(cfg)
	if err != nil {
		return nil, err
	}
	return &Tuner{tuning: t}, nil
}

// with calls f under the lock.
func (t *Tuner) with(f func() error) error {
	if t == nil {
		return errUnmade
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.tuning == nil {
		return errUnmade
	}
	return f()
}

// Ask returns a new trial.
func (t *Tuner) Ask() (trial Trial, err error) {
	err = t.with(func() error {
		l := &t.tuning.ledger
		i, err := t.next()
		if err != nil {
			return err
		}
		setting, src := make([]float64, l.Dim), new(stream.Source)
		if _, err := l.Load(setting, src, i); err != nil {
			return err
		}
		l.Entry(i).Asked = true
		trial = Trial{ID: l.Entry(i).ID, Values: t.tuning.space.values(setting), Rand: rand.New(src)}
		return nil
	})
	return trial, err
}

// next returns the ledger's index of a trial that has not been asked for.
func (t *Tuner) next() (int, error) {
	l := &t.tuning.ledger
	if i := l.NextUnasked(); i >= 0 { // a restored checkpoint had planned it
		return i, nil
	}
	err := t.tuning.plan()
	return l.Len() - 1, err
}

// Tell gives the cost of a trial, which must be finite.
func (t *Tuner) Tell(id int, cost float64) error {
	if !finite(cost) {
		return fmt.Errorf("tune: %w: the cost of trial %d is %v; call Skip if it failed", sa.ErrNonFinite, id, cost)
	}
	return t.with(func() error { return t.end(id, []float64{cost}) })
}

// Skip says that a trial has no cost, as when it crashed.
func (t *Tuner) Skip(id int) error {
	return t.with(func() error { return t.end(id, nil) })
}

func (t *Tuner) end(id int, cost []float64) error {
	l := &t.tuning.ledger
	i := l.Find(id)
	switch {
	case i < 0 && id >= 0 && id < l.Next:
		return invalid("trial %d was already told or skipped", id)
	case i < 0 || !l.Entry(i).Asked:
		return invalid("trial %d is unknown; call Ask for one", id)
	}
	l.Tell(i, cost)
	return t.tuning.recordAll()
}

// Result returns the result so far.
func (t *Tuner) Result() (r *Result, err error) {
	err = t.with(func() error {
		r, err = t.tuning.result()
		return err
	})
	return r, err
}

// MarshalBinary returns a checkpoint, with the trials that are out.
func (t *Tuner) MarshalBinary() (data []byte, err error) {
	err = t.with(func() error {
		data, err = t.tuning.save()
		return err
	})
	return data, err
}

// UnmarshalBinary restores a checkpoint of a Tuner, or of [Run], that had the
// same parameters. Its start and history replace those of the Config.
func (t *Tuner) UnmarshalBinary(data []byte) error {
	return t.with(func() error {
		restored, err := t.tuning.restored(data)
		if err == nil {
			err = restored.recordAll()
		}
		if err != nil {
			return checkpointErr(err)
		}
		t.tuning = restored
		return nil
	})
}
