package ledger

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// linger is how long a goroutine spins for what comes next before it sleeps or
// ends. Waking a thread can take as long as a short batch does.
const linger = 200 * time.Microsecond

// The states of a worker's goroutine.
const (
	gone = iota
	lingering
	called
)

// crew is the state of a Fill with several workers. The caller's goroutine is
// one of them, and the others live for one Fill, or at most until Dismiss.
type crew struct {
	patient bool // a Dismiss will follow, so goroutines may wait for the next Fill

	alive, busy sync.WaitGroup
	unfinished  atomic.Int32 // busy's count, which can be polled

	mu    sync.Mutex // guards the rest, and the Ledger
	job   Job
	next  int
	begun int
	// The failure of the lowest entry wins, as it would with one worker.
	failed   int
	err      error
	panicked any
}

// Retain keeps the goroutines from one Fill to the next, until Dismiss, if each
// can have a processor.
func (l *Ledger) Retain() { l.crew.patient = l.Workers <= runtime.GOMAXPROCS(0) }

// Dismiss ends every goroutine, and waits for them.
func (l *Ledger) Dismiss() {
	for _, w := range l.workers {
		w.state.Store(gone)
	}
	l.crew.alive.Wait()
	l.crew.patient = false
}

func (l *Ledger) fillTogether(j Job) (failed int, err error) {
	c, n := &l.crew, min(l.Workers, j.Limit, l.Missing())
	l.worker(n - 1)
	c.job, c.next, c.begun, c.failed, c.err, c.panicked = j, l.NextWaiting(), 0, math.MaxInt, nil, nil
	c.busy.Add(n - 1)
	c.unfinished.Store(int32(n - 1))
	for _, w := range l.workers[1:n] {
		if !w.state.CompareAndSwap(lingering, called) {
			c.alive.Add(1)
			go w.help()
		}
	}
	defer c.busy.Wait() // in case a callback ends this goroutine
	for l.work(l.workers[0]) {
	}
	if c.patient {
		spin(func() bool { return c.unfinished.Load() == 0 })
	}
	c.busy.Wait()
	if c.panicked != nil {
		panic(c.panicked) // the user's own, on the user's goroutine
	}
	return c.failed, c.err
}

// help is the life of a worker's goroutine.
func (l *Ledger) help(w *worker) {
	defer l.crew.alive.Done()
	for l.shift(w) {
		spin(func() bool { return w.state.Load() != lingering })
		if w.state.CompareAndSwap(lingering, gone) || w.state.Load() != called {
			return
		}
	}
}

// shift does w's share of a Fill, and reports whether to wait for another.
func (l *Ledger) shift(w *worker) (wait bool) {
	defer func() { // which also runs if a callback ends the goroutine
		w.state.Store(gone)
		if wait {
			w.state.Store(lingering)
		}
		l.crew.unfinished.Add(-1)
		l.crew.busy.Done()
	}()
	for l.work(w) {
	}
	return l.crew.patient
}

func spin(done func() bool) {
	began := time.Now()
	for waiting := true; waiting; {
		waiting = !done() && time.Since(began) < linger
	}
}

// work evaluates one entry and reports whether to go on.
func (l *Ledger) work(w *worker) (more bool) {
	c, i, err := &l.crew, -1, errGoexit
	returned := false
	defer func() {
		panicked := recover()
		c.mu.Lock()
		defer c.mu.Unlock()
		if returned {
			err = l.Settle(i, w.Y, err)
		}
		if err != nil && i < c.failed {
			c.failed, c.err, c.panicked = i, err, panicked
		}
		more = returned && err == nil
	}()
	if i, err = l.take(w); i >= 0 && err == nil {
		err = errGoexit // stands unless the call returns
		err, returned = w.Call(w.rng, w.row), true
	}
	return false
}

// take loads the next entry that waits into w and returns its index, or −1.
func (l *Ledger) take(w *worker) (int, error) {
	c := &l.crew
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.next < l.Len() && l.entries[c.next].In() {
		c.next++
	}
	i := c.next
	if i == l.Len() || c.err != nil || c.begun == c.job.Limit || c.begun >= l.Workers && c.job.Paused() {
		return -1, nil
	}
	if err := c.job.Ctx.Err(); err != nil {
		return i, err
	}
	c.next++
	c.begun++
	return i, l.load(w, i)
}
