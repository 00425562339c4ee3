package sa

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/ledger"
)

// account is what a built-in process keeps beside its method: the evaluations,
// and what a checkpoint must know of its Config.
type account struct {
	ledger   ledger.Ledger
	attached []Stateful
	observed bool // the last evaluation was for Observe, and no Update has used it

	settings []setting
	changed  string // how they differ from those of a checkpoint
	unsaved  error  // why the last save failed, if nobody was told
}

func (a *account) init(cfg Config, dim int) error {
	if cfg.Workers < 0 {
		return invalid("Config.Workers must not be negative, not %d", cfg.Workers)
	}
	for i, s := range cfg.State {
		if isNil(s) {
			return invalid("Config.State[%d] is nil", i)
		}
		if _, ok := s.(*Autocorrelated); ok && cfg.Workers > 1 {
			return invalid("Autocorrelated noise depends on the order of the evaluations, which Config.Workers would leave to chance")
		}
	}
	l := &a.ledger
	switch {
	case cfg.Src == nil:
		l.Seed = rand.Uint64()
	case isNil(cfg.Src):
		return invalid("Config.Src holds a nil %T", cfg.Src)
	default:
		l.Seed = cfg.Src.Uint64()
	}
	l.Dim, l.Width, l.Workers, a.attached = dim, dim, max(cfg.Workers, 1), slices.Clone(cfg.State)
	return nil
}

func (a *account) callable() error {
	if a.ledger.Hire == nil {
		return invalid("the process has no function to call; construct it with one, or supply values through Update or Tell")
	}
	return nil
}

// noValue is the error of a run that has lost every evaluation.
func (a *account) noValue(step int) error {
	return fmt.Errorf("sa: the function keeps failing at step %d: no value in %d evaluations; the last gave: %w",
		step, a.ledger.Skipped(), cmp.Or(a.ledger.LastLoss(), ErrSkip))
}

// callbacksHaveState reports whether Config.State holds anything that can change.
func (a *account) callbacksHaveState() bool {
	return slices.ContainsFunc(a.attached, func(s Stateful) bool {
		_, fixed := s.(codec.Label)
		return !fixed
	})
}

// partsState lists the user's own state.
func (a *account) partsState(c *codec.Codec) {
	c.Match("a Config.State of length", fmt.Sprint(len(a.attached)))
	for i, s := range a.attached {
		c.Part(fmt.Sprintf("Config.State[%d]", i), s)
	}
}
