package ledger

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/stream"
)

// MaxStreak losses in a row mean that the function has stopped giving values.
// With half of all evaluations lost, chance gives such a run once in 10³⁰, and
// a method that starts in a bad region has that many tries to leave it.
const MaxStreak = 100

var errGoexit = errors.New("a callback ended its goroutine")

// Caller is the user's function, with scratch space for one evaluation.
type Caller struct {
	X, Y []float64
	// Call sets Y to the value at X, which it may spoil.
	Call func(rng *rand.Rand, row int) error
}

type worker struct {
	Caller
	row int
	src stream.Source
	rng *rand.Rand

	help  func()       // made once, so that starting a goroutine allocates nothing
	state atomic.Int32 // of that goroutine
}

// worker returns worker k of a Fill, and hires those up to it that are missing.
func (l *Ledger) worker(k int) *worker {
	for len(l.workers) <= k {
		l.workers = append(l.workers, l.hire())
	}
	return l.workers[k]
}

func (l *Ledger) hire() *worker {
	w := &worker{Caller: l.Hire()}
	w.rng = rand.New(&w.src)
	w.help = func() { l.help(w) }
	return w
}

// Load writes entry i's point to x, moves src to its stream, and returns its row.
func (l *Ledger) Load(x []float64, src *stream.Source, i int) (row int, err error) {
	at := l.entries[i].Stream
	if l.Plan == nil {
		copy(x, l.X(i))
	} else {
		at, row, err = l.Plan(x, i)
	}
	src.Seek(l.Seed, stream.Evaluation, uint64(at))
	return row, err
}

func (l *Ledger) load(w *worker, i int) (err error) {
	w.row, err = l.Load(w.X, &w.src, i)
	return err
}

// Measure evaluates entry i without recording anything, on src if that is not
// nil. The value is valid until the next evaluation.
func (l *Ledger) Measure(i int, src *stream.Source) ([]float64, error) {
	w := l.worker(0)
	if err := l.load(w, i); err != nil {
		return nil, err
	}
	if src != nil {
		w.src = *src
	}
	return w.Y, w.Call(w.rng, w.row)
}

// Settle records the outcome of a call for entry i. It returns err unless that
// is a loss, or else a fail.Streak after too many. The entry then still waits.
func (l *Ledger) Settle(i int, y []float64, err error) error {
	if err == nil {
		l.Tell(i, y)
		return nil
	}
	if !l.IsLoss(err) {
		return err
	}
	l.streak++
	if l.streak == MaxStreak {
		l.streak = 0 // so that the user can try again
		return fail.Streak{Length: MaxStreak, Last: err}
	}
	l.Tell(i, nil)
	l.lastLoss = err
	return nil
}

// LastLoss returns the error of the last call that was lost, if any.
func (l *Ledger) LastLoss() error { return l.lastLoss }

// Job is a request to evaluate entries that wait.
type Job struct {
	Ctx context.Context
	// Limit is the most to evaluate.
	Limit int
	// Pause, unless zero, is when to begin no more, after the first.
	Pause time.Time
}

// Paused reports whether the time to pause has come.
func (j *Job) Paused() bool { return !j.Pause.IsZero() && !time.Now().Before(j.Pause) }

// Fill evaluates entries in order, and returns when none is under way. On error
// it gives the index of the entry that failed: the lowest, if several did.
func (l *Ledger) Fill(j Job) (failed int, err error) {
	if l.Workers > 1 && min(j.Limit, l.Missing()) > 1 {
		return l.fillTogether(j)
	}
	w, cancellable := l.worker(0), j.Ctx.Done() != nil
	for i := l.NextWaiting(); i >= 0; i = l.NextWaiting() {
		if cancellable && j.Ctx.Err() != nil {
			return i, j.Ctx.Err()
		}
		if err := l.load(w, i); err != nil {
			return i, err
		}
		if err := w.Call(w.rng, w.row); err == nil {
			l.Tell(i, w.Y)
		} else if err = l.Settle(i, nil, err); err != nil {
			return i, err
		}
		j.Limit--
		if j.Limit == 0 || j.Paused() {
			break
		}
	}
	return 0, nil
}
