package sa

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sa/sa/internal/stream"
)

// linger is how long a goroutine spins for what comes next before it sleeps or
// ends. Waking a thread can take as long as a short round does.
const linger = 200 * time.Microsecond

// worker is the scratch space of one evaluation.
type worker struct {
	x, y *buffer
	row  int
	src  stream.Source
	rng  *rand.Rand

	help  func()       // made once, so that starting a goroutine allocates nothing
	state atomic.Int32 // of that goroutine
}

const (
	gone = iota
	waiting
	called
)

// crew evaluates a round concurrently. Which goroutine takes a point does not
// matter, since the point's random stream and its slot depend on its position
// alone. The goroutines live for one fill, or at most until dismiss.
type crew struct {
	round   *round
	size    int
	workers []*worker // made as they are needed
	patient bool      // a dismiss will follow, so goroutines may wait for the next round

	alive, busy sync.WaitGroup
	unfinished  atomic.Int32 // busy's count, which can be polled

	mu   sync.Mutex // guards the rest, and the round except for its values
	job  job
	next int
	// The failure of the lowest point wins, as it would with one worker.
	failedAt int
	err      error
	panicked any
}

func (c *crew) init(r *round, size int) {
	c.round, c.size = r, size
	c.hire()
}

func (c *crew) hire() {
	w := &worker{x: newBuffer(c.round.dim), y: newBuffer(c.round.dim)}
	w.rng = rand.New(&w.src)
	w.help = func() {
		defer c.alive.Done()
		for again := true; again; again = !w.state.CompareAndSwap(waiting, gone) && w.state.Load() == called {
			if !c.shift(w) {
				return
			}
			spin(func() bool { return w.state.Load() != waiting })
		}
	}
	c.workers = append(c.workers, w)
}

// shift does w's share of a round, and reports whether to wait for another.
func (c *crew) shift(w *worker) (wait bool) {
	defer func() { // which also runs if a callback ends the goroutine
		if w.state.Store(gone); wait {
			w.state.Store(waiting)
		}
		c.unfinished.Add(-1)
		c.busy.Done()
	}()
	for c.work(w) {
	}
	return c.patient
}

func spin(done func() bool) {
	began := time.Now()
	for waiting := true; waiting; {
		waiting = !done() && time.Since(began) < linger
	}
}

// retain keeps the goroutines from round to round, if each can have a processor.
func (c *crew) retain() { c.patient = c.size <= runtime.GOMAXPROCS(0) }

// dismiss ends them.
func (c *crew) dismiss() {
	for _, w := range c.workers {
		w.state.Store(gone)
	}
	c.alive.Wait()
	c.patient = false
}

func (c *crew) fill(j job) error {
	n := min(c.size, j.limit, c.round.missing())
	for len(c.workers) < n {
		c.hire()
	}
	c.job, c.next, c.failedAt, c.err, c.panicked = j, 0, unlimited, nil, nil
	c.busy.Add(n - 1)
	c.unfinished.Store(int32(n - 1))
	for _, w := range c.workers[1:n] {
		if !w.state.CompareAndSwap(waiting, called) {
			c.alive.Add(1)
			go w.help()
		}
	}
	defer c.busy.Wait() // in case a callback ends this goroutine
	for c.work(c.workers[0]) {
	}
	if c.patient {
		spin(func() bool { return c.unfinished.Load() == 0 })
	}
	if c.busy.Wait(); c.panicked != nil {
		panic(c.panicked) // the user's own, on the user's goroutine
	}
	return c.err
}

var errGoexit = errors.New("sa: a callback ended its goroutine")

// work evaluates one point and reports whether to go on.
func (c *crew) work(w *worker) (more bool) {
	i, err := -1, errGoexit
	defer func() {
		panicked := recover()
		c.mu.Lock()
		defer c.mu.Unlock()
		switch {
		case err != nil && i < c.failedAt:
			c.failedAt, c.err, c.panicked = i, err, panicked
		case err == nil && i >= 0:
			c.round.told[i] = true
			c.round.count++
			more = true
		}
	}()
	if i, err = c.take(w); i >= 0 && err == nil {
		err = errGoexit // stands unless evaluate returns
		err = c.round.evaluate(w, i, &c.job)
	}
	return false
}

// take loads the next missing point into w and returns its index, or −1.
func (c *crew) take(w *worker) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.round
	for c.next < len(r.told) && r.told[c.next] {
		c.next++
	}
	i := c.next
	if i == len(r.told) || c.job.limit == 0 || c.err != nil {
		return -1, nil
	}
	if c.job.ctx.Err() != nil {
		return i, interrupted(c.job.ctx, c.job.stepAt(i))
	}
	c.next++
	c.job.limit--
	return i, r.load(w, i, &c.job)
}
