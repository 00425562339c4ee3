package drive

import (
	"cmp"
	"encoding"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/stream"
)

// Stateful is sa.Stateful.
type Stateful interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// Query is sa.Query.
type Query struct {
	ID   int
	X    *mat.VecDense
	Rand *rand.Rand
	Row  int
}

// Account is what a built-in process keeps beside its method: the evaluations,
// and what a checkpoint must know of its Config.
type Account struct {
	Ledger   ledger.Ledger
	Attached []Stateful // Config.State
	Settings resume.Settings
	// Observed says that the last evaluation was for Observe, and that no Update
	// has used it yet.
	Observed bool
	// Unsaved is why the last save failed, if nobody has been told.
	Unsaved error
}

// Callable returns an error if there is no function to call.
func (a *Account) Callable() error {
	if a.Ledger.Hire == nil {
		return fail.Invalid("the process has no function to call; construct it with one, or supply values through Update or Tell")
	}
	return nil
}

// noValue is the error of a run that has lost every evaluation.
func (a *Account) noValue(step int) error {
	return fmt.Errorf("sa: the function keeps failing at step %d: no value in %d evaluations; the last gave: %w",
		step, a.Ledger.Skipped(), cmp.Or(a.Ledger.LastLoss(), fail.ErrSkip))
}

// callbacksHaveState reports whether Config.State holds anything that can change.
func (a *Account) callbacksHaveState() bool {
	return slices.ContainsFunc(a.Attached, func(s Stateful) bool {
		_, fixed := s.(codec.Label)
		return !fixed
	})
}

// PartsState lists the user's own state.
func (a *Account) PartsState(c *codec.Codec) {
	c.Match("a Config.State of length", fmt.Sprint(len(a.Attached)))
	for i, s := range a.Attached {
		c.Part(fmt.Sprintf("Config.State[%d]", i), s)
	}
}

// HandOut returns the queries of the ledger's entries in [from, to) that are not in.
func (a *Account) HandOut(from, to, step int) ([]Query, error) {
	l := &a.Ledger
	queries := make([]Query, 0, min(to-from, l.Missing()))
	for i := from; i < to; i++ {
		if e := l.Entry(i); !e.In() {
			x, src := make([]float64, l.Dim), new(stream.Source)
			row, err := l.Load(x, src, i)
			if err != nil {
				return nil, fail.Explain(err, step)
			}
			e.Asked = true
			queries = append(queries, Query{ID: e.ID, X: mat.NewVecDense(l.Dim, x), Rand: rand.New(src), Row: row})
		}
	}
	return queries, nil
}

// LookUp returns the index of a query that can be answered.
func (a *Account) LookUp(id int) (int, error) {
	l := &a.Ledger
	switch i := l.Find(id); {
	case i < 0 && id >= 0 && id < l.Next:
		return 0, fail.Invalid("query %d was already told or has lapsed; call Ask for the current ones", id)
	case i < 0 || !l.Entry(i).Asked:
		return 0, fail.Invalid("query %d is unknown; call Ask for the current ones", id)
	case l.Entry(i).In():
		return 0, fail.Invalid("query %d was already told", id)
	default:
		return i, nil
	}
}

// LookUpFor is LookUp that also checks the length of the answer.
func (a *Account) LookUpFor(id int, value []float64) (int, error) {
	i, err := a.LookUp(id)
	if err == nil && len(value) != a.Ledger.Width {
		err = fail.Invalid("query %d needs %d values, not %d", id, a.Ledger.Width, len(value))
	}
	return i, err
}
