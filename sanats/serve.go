package sanats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/tune"
)

const (
	// maxDeliveries of one task mean that it is what kills the workers.
	maxDeliveries = 8
	// pullWait is how long a request for a task stands. It is short, since a
	// server that restarts forgets it, and a worker that stops sees it out.
	pullWait = time.Second
	// spreadWait is how long a subscription may take to reach every server.
	// Until then, "no responders" does not mean that the caller has gone.
	spreadWait = time.Second
	// goneWait is how long a queue must be missing to count as deleted. A server
	// that has just restarted may not know of it yet.
	goneWait = 5 * time.Second
)

// ServeOracle evaluates the queue's tasks with r, one at a time. Call it from
// several goroutines to use several cores. An error or a panic in r goes to the
// caller.
//
// When ctx ends it finishes the task in hand, or one that it has already asked
// for and gets within a second, and returns nil. It waits out any outage, and
// returns an error only if the connection closes, the queue is deleted, or the
// server denies a permission that it needs.
func (q *Queue) ServeOracle(ctx context.Context, r sa.Oracle) error {
	if r == nil {
		return invalid("the oracle is nil")
	}
	return q.serve(ctx, kindOracle, func(t task, rng *rand.Rand) ([]float64, error) {
		y := mat.NewVecDense(cmp.Or(t.width, len(t.x)), nil)
		if err := r(y, mat.NewVecDense(len(t.x), t.x), rng); err != nil {
			return nil, err
		}
		return mat.Col(nil, 0, y), nil
	})
}

// ServeObjective is [Queue.ServeOracle] for an objective.
func (q *Queue) ServeObjective(ctx context.Context, f sa.Objective) error {
	if f == nil {
		return invalid("the objective is nil")
	}
	return q.serve(ctx, kindObjective, func(t task, rng *rand.Rand) ([]float64, error) {
		v, err := f(mat.NewVecDense(len(t.x), t.x), rng)
		return []float64{v}, err
	})
}

// ServeFunc is [Queue.ServeOracle] for the function of a tuning.
func (q *Queue) ServeFunc(ctx context.Context, f tune.Func) error {
	if f == nil {
		return invalid("the function is nil")
	}
	return q.serve(ctx, kindFunc, func(t task, rng *rand.Rand) ([]float64, error) {
		setting := make(tune.Values, len(t.names))
		for i, name := range t.names {
			setting[name] = t.x[i]
		}
		v, err := f(setting, rng)
		return []float64{v}, err
	})
}

type function func(t task, rng *rand.Rand) ([]float64, error)

// worker is one call of Serve. Its sends ignore their errors: each lost message
// leads to a redelivery or to the caller's queueing the task again, and a closed
// connection ends the loop.
type worker struct {
	*Queue
	kind    byte
	f       function
	guard   guard
	ping    *nats.Subscription
	reached bool            // whether any caller has answered
	gone    map[string]bool // callers that were waited for in vain
	missing time.Time       // since when the queue has not been found; zero if it has
}

func (q *Queue) serve(ctx context.Context, kind byte, f function) error {
	if ctx == nil {
		return invalid("the context is nil")
	}
	w := &worker{Queue: q, kind: kind, f: f, guard: q.newGuard(), gone: map[string]bool{}}
	err := w.attend()
	defer w.leave()
	for err == nil && ctx.Err() == nil {
		// One task at a time, so that none waits behind a long evaluation. ctx
		// must not cut the pull short: a task on its way would wait for AckWait.
		msg, failure := q.consumer.Next(jetstream.FetchMaxWait(pullWait))
		if failure == nil {
			w.missing = time.Time{}
			err = w.handle(ctx, msg)
		} else {
			err = w.fatal(ctx, failure)
		}
		err = cmp.Or(err, w.guard.denied())
	}
	if ctx.Err() != nil && !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	return q.wrap(err)
}

// attend answers pings until leave. The workers form a group, so each ping goes to one.
func (w *worker) attend() (err error) {
	w.ping, err = w.nc.QueueSubscribe(w.subject("ping"), consumerName, func(m *nats.Msg) { _ = m.Respond(nil) })
	return err
}

func (w *worker) leave() { _ = w.ping.Unsubscribe() }

// fatal returns nil if a pull may succeed after this one's failure.
func (w *worker) fatal(ctx context.Context, failure error) error {
	if err := w.closed(); err != nil {
		return err
	}
	if errors.Is(failure, nats.ErrTimeout) { // there is no backlog
		clear(w.gone)
		w.missing = time.Time{}
		return nil
	}
	brief, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	switch _, err := w.tasks.Consumer(brief, consumerName); {
	case !errors.Is(err, jetstream.ErrConsumerNotFound) && !errors.Is(err, jetstream.ErrStreamNotFound):
		w.missing = time.Time{}
	case w.missing.IsZero():
		w.missing = time.Now()
	case time.Since(w.missing) > goneWait:
		return err
	}
	return sleep(ctx, retryWait)
}

func (w *worker) handle(ctx context.Context, msg jetstream.Msg) error {
	defer w.hold(msg)()
	inbox := msg.Headers().Get(replyHeader)
	if inbox == "" {
		_ = msg.Term()
		return nil
	}
	wanted, denied := w.wanted(inbox)
	if !wanted {
		_ = msg.Term()
		if w.reached {
			return nil // one caller with a forbidden inbox must not stop the workers of all
		}
		return denied
	}
	reply, late := w.evaluate(msg)
	// A task with no ID is from a release that knows neither skips nor timeouts.
	if msg.Headers().Get(jetstream.MsgIDHeader) == "" {
		reply = plainReply(reply)
	}
	err := w.nc.Publish(inbox, reply)
	if errors.Is(err, nats.ErrMaxPayload) {
		_ = w.nc.Publish(inbox, encodeReply(nil, err))
	}
	// The reply goes first on the same connection, so a crash in between costs
	// only a second evaluation.
	_ = msg.Ack()
	_ = w.nc.FlushTimeout(requestTimeout)
	if late == nil || w.timeout > 0 {
		return nil
	}
	// The function may not be safe to call again yet, and no caller should wait for it.
	w.leave()
	select {
	case <-late:
		return w.attend()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// wanted asks the caller whether it still waits for the task, and assumes so if
// the question is lost. If the server forbids the question, it would forbid the
// reply too. A caller that has gone delays only the first of its tasks.
func (w *worker) wanted(inbox string) (wanted bool, denied error) {
	caller, guard := inbox[:strings.LastIndexByte(inbox, '.')+1], w.newGuard()
	for wait := time.Millisecond; ; wait *= 2 {
		answer, err := w.nc.Request(inbox, nil, requestTimeout)
		if err == nil {
			delete(w.gone, caller)
			w.reached = true
			return len(answer.Data) == 0, nil
		}
		if !errors.Is(err, nats.ErrNoResponders) {
			delete(w.gone, caller)
			// The latest denial may be that of a ping's answer, to another of the caller's inboxes.
			prefix, _, _ := strings.Cut(inbox, ".")
			denied = guard.denied(prefix + ".>")
			return denied == nil, denied
		}
		if w.gone[caller] || wait > spreadWait {
			w.gone[caller] = true
			return false, nil
		}
		time.Sleep(wait)
	}
}

// hold keeps the server from redelivering msg until release is called.
func (q *Queue) hold(msg jetstream.Msg) (release func()) {
	done := make(chan struct{})
	go func() {
		tick := time.NewTicker(q.ackWait / 3)
		defer tick.Stop()
		for {
			select {
			case <-tick.C:
				_ = msg.InProgress()
			case <-done:
				return
			}
		}
	}()
	return func() { close(done) }
}

// evaluate returns the reply to a task. If the function is still running at the
// time limit, late is ready once it has returned.
func (w *worker) evaluate(msg jetstream.Msg) (reply []byte, late <-chan []byte) {
	t, err := w.accept(msg)
	if err != nil {
		return encodeReply(nil, err), nil
	}
	limit := min(cmp.Or(t.timeout, w.timeout), cmp.Or(w.timeout, t.timeout))
	if limit == 0 {
		return encodeReply(w.f.at(t)), nil
	}
	done := make(chan []byte, 1)
	go func() { done <- encodeReply(w.f.at(t)) }()
	select {
	case reply := <-done:
		return reply, nil
	case <-time.After(limit):
		return encodeTimeout(limit), done
	}
}

func (w *worker) accept(msg jetstream.Msg) (task, error) {
	if meta, err := msg.Metadata(); err == nil && meta.NumDelivered > maxDeliveries {
		return task{}, fmt.Errorf("%d workers in turn died on this point", maxDeliveries)
	}
	t, err := decodeTask(msg.Data())
	if err == nil && t.kind != w.kind {
		err = fmt.Errorf("one side of the queue has %s and the other %s", served[min(t.kind, w.kind)], served[max(t.kind, w.kind)])
	}
	return t, err
}

func (f function) at(t task) (values []float64, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return f(t, rand.New(stream.Replay(t.word)))
}
