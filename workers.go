package sa

import (
	"errors"
	"math/rand/v2"
	"sync"

	"github.com/sa/sa/internal/stream"
)

// worker is the scratch space of one evaluation.
type worker struct {
	x, y *buffer
	row  int
	src  stream.Source
	rng  *rand.Rand
	run  func() // made once, so that starting a goroutine allocates nothing
}

// crew evaluates a round concurrently. Its goroutines live for one fill.
// Which of them takes a point does not matter, since the point's random stream
// and its slot depend on its position alone.
type crew struct {
	round   *round
	size    int
	workers []*worker // made as they are needed
	wg      sync.WaitGroup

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
	w.run = func() {
		defer c.wg.Done()
		for c.work(w) {
		}
	}
	c.workers = append(c.workers, w)
}

func (c *crew) fill(j job) error {
	n := min(c.size, j.limit, c.round.missing())
	for len(c.workers) < n {
		c.hire()
	}
	c.job, c.next, c.failedAt, c.err, c.panicked = j, 0, unlimited, nil, nil
	c.wg.Add(n)
	for _, w := range c.workers[1:n] {
		go w.run()
	}
	defer c.wg.Wait() // in case a callback ends this goroutine
	c.workers[0].run()
	c.wg.Wait()
	if c.panicked != nil {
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
