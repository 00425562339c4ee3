package ledger

import (
	"cmp"
	"context"
	"sync"
	"time"
)

// flight holds the evaluations that run on their own, while the caller goes on.
type flight struct {
	count  int       // between Start and Collect
	spare  []*worker // that hold no evaluation
	pacing pacing

	mu     sync.Mutex // guards the rest
	active int        // goroutines
	queue  []*task    // not begun, since every goroutine was busy
	ended  []*task
	signal sync.Cond // for ended
}

// task is an evaluation, and how its call ended.
type task struct {
	worker *worker
	id     int

	begun    bool
	took     time.Duration
	err      error
	panicked any
}

// Running returns the number of evaluations between Start and Collect.
func (l *Ledger) Running() int { return l.flight.count }

// Capacity returns how many evaluations should be between Start and Collect to
// keep the workers busy. That exceeds Workers if the caller has lately taken long
// between two calls of Collect, as when it fits a model.
func (l *Ledger) Capacity() int { return l.Workers + l.flight.pacing.backlog(l.Workers) }

// Start begins to evaluate entry i, which must wait, and returns at once. If every
// worker is busy, the first to be free takes it, unless Ctx has ended by then. A
// Collect or a Drain must follow.
func (l *Ledger) Start(i int) error {
	f := &l.flight
	w := l.spare()
	if err := l.load(w, i); err != nil {
		return err
	}
	f.spare = f.spare[:len(f.spare)-1]
	f.count++
	l.running++
	l.entries[i].Status = Running

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.signal.L == nil {
		f.signal.L = &f.mu
	}
	f.queue = append(f.queue, &task{worker: w, id: l.entries[i].ID})
	if f.active < l.Workers {
		f.active++
		go f.serve(l.Ctx, pop(&f.queue))
	}
	return nil
}

// spare returns a worker that holds no evaluation of the flight.
func (l *Ledger) spare() *worker {
	f := &l.flight
	if len(f.spare) == 0 {
		f.spare = append(f.spare, l.hire())
	}
	return f.spare[len(f.spare)-1]
}

func pop(tasks *[]*task) *task {
	t := (*tasks)[0]
	*tasks = (*tasks)[1:]
	return t
}

// serve is the life of a goroutine: t, and then whatever is in the queue.
func (f *flight) serve(ctx context.Context, t *task) {
	for t != nil {
		t = f.call(ctx, t)
	}
}

// call evaluates t, and returns the next task for this goroutine, if any. After a
// failure it takes none, since the run may be about to end.
func (f *flight) call(ctx context.Context, t *task) (next *task) {
	began := time.Now()
	t.begun, t.err = true, errGoexit // which stands unless the call returns
	defer func() {
		t.panicked, t.took = recover(), time.Since(began)
		goOn := t.err == nil && (ctx == nil || ctx.Err() == nil)
		f.mu.Lock()
		defer f.mu.Unlock()
		f.ended = append(f.ended, t)
		if goOn && len(f.queue) > 0 {
			next = pop(&f.queue)
		} else {
			f.active--
		}
		f.signal.Signal()
	}()
	t.err = t.worker.Call(t.worker.rng, t.worker.row)
	return nil
}

// Collect waits for the next evaluation to end, and settles it. If it panicked,
// so does Collect.
func (l *Ledger) Collect() error {
	p := &l.flight.pacing
	p.enter(l.Workers)
	t := l.land()
	if t.begun {
		p.leave(t.took, l.Workers)
	}
	if t.panicked != nil {
		panic(t.panicked) // the user's own, on the user's goroutine
	}
	return t.err
}

// Drain is Collect for all that have begun, and returns the first error. Those in
// the queue go back to waiting.
func (l *Ledger) Drain() (err error) {
	f := &l.flight
	f.mu.Lock()
	f.ended, f.queue = append(f.ended, f.queue...), nil
	f.mu.Unlock()
	f.pacing.left = time.Time{}
	var panicked any
	for f.count > 0 {
		t := l.land()
		err = cmp.Or(err, t.err)
		if panicked == nil {
			panicked = t.panicked
		}
	}
	if panicked != nil {
		panic(panicked)
	}
	return err
}

// land waits for a task to end, and enters its outcome.
func (l *Ledger) land() *task {
	f := &l.flight
	t := f.wait()
	f.count--
	f.spare = append(f.spare, t.worker)
	// The entry may have been told or dropped in the meantime.
	if i := l.Find(t.id); i >= 0 && l.entries[i].Status == Running {
		l.running--
		l.entries[i].Status = Waiting
		if t.begun {
			t.err = l.Settle(i, t.worker.Y, t.err)
		}
	}
	return t
}

// wait returns a task that has ended, or one from the queue that nobody is left to take.
func (f *flight) wait() *task {
	f.mu.Lock()
	defer f.mu.Unlock()
	for len(f.ended) == 0 {
		if f.active == 0 {
			return pop(&f.queue)
		}
		f.signal.Wait()
	}
	return pop(&f.ended)
}
