package ledger

import "slices"

// flight holds the evaluations that run on their own, while the caller goes on.
// They are on the first count workers.
type flight struct {
	count    int
	outcomes chan outcome
}

// outcome is how a call ended.
type outcome struct {
	worker   *worker
	id       int
	err      error
	panicked any
}

// Running returns the number of evaluations between Start and Collect.
func (l *Ledger) Running() int { return l.flight.count }

// Start begins to evaluate entry i, which must wait, and returns at once. A
// Collect or a Drain must follow.
func (l *Ledger) Start(i int) error {
	f := &l.flight
	w := l.worker(f.count)
	if err := l.load(w, i); err != nil {
		return err
	}
	if f.outcomes == nil {
		f.outcomes = make(chan outcome)
	}
	f.count++
	l.entries[i].Status = Running
	l.running++
	o := outcome{worker: w, id: l.entries[i].ID, err: errGoexit}
	go func() {
		defer func() {
			o.panicked = recover()
			f.outcomes <- o
		}()
		o.err = w.Call(w.rng, w.row)
	}()
	return nil
}

// Collect waits for the next evaluation to end, and settles it. If it panicked,
// so does Collect.
func (l *Ledger) Collect() error {
	o := l.land()
	if o.panicked != nil {
		panic(o.panicked) // the user's own, on the user's goroutine
	}
	return o.err
}

// Drain is Collect for all that are running. It returns the first error.
func (l *Ledger) Drain() error {
	var first outcome
	for l.flight.count > 0 {
		if o := l.land(); first.panicked == nil && (first.err == nil || o.panicked != nil) {
			first = o
		}
	}
	if first.panicked != nil {
		panic(first.panicked)
	}
	return first.err
}

func (l *Ledger) land() outcome {
	f := &l.flight
	o := <-f.outcomes
	f.count--
	k := slices.Index(l.workers, o.worker)
	l.workers[k], l.workers[f.count] = l.workers[f.count], l.workers[k]
	// The entry may have been told or dropped in the meantime.
	if i := l.Find(o.id); i >= 0 && !l.entries[i].In() {
		if l.entries[i].Status == Running {
			l.running--
		}
		l.entries[i].Status = Waiting
		o.err = l.Settle(i, o.worker.Y, o.err)
	}
	return o
}
