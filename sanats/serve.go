package sanats

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/stream"
)

// maxDeliveries of one task mean that it is what kills the workers.
const maxDeliveries = 8

// ServeOracle evaluates the queue's tasks with r, one at a time. Call it from
// several goroutines to use several cores. When ctx ends it finishes the task
// in hand and returns nil. An error or a panic in r goes to the caller.
func (q *Queue) ServeOracle(ctx context.Context, r sa.Oracle) error {
	if r == nil {
		return invalid("the oracle is nil")
	}
	return q.serve(ctx, kindOracle, func(x *mat.VecDense, rng *rand.Rand) ([]float64, error) {
		y := mat.NewVecDense(x.Len(), nil)
		if err := r(y, x, rng); err != nil {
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
	return q.serve(ctx, kindObjective, func(x *mat.VecDense, rng *rand.Rand) ([]float64, error) {
		v, err := f(x, rng)
		return []float64{v}, err
	})
}

type function func(x *mat.VecDense, rng *rand.Rand) ([]float64, error)

// Sends below ignore their errors. Each lost message leads to a redelivery or
// to the caller's queueing the task again, and a closed connection ends the loop.

func (q *Queue) serve(ctx context.Context, kind byte, f function) error {
	if ctx == nil {
		return invalid("the context is nil")
	}
	consumer, err := q.js.Consumer(ctx, q.stream(), consumerName)
	var ping *nats.Subscription
	if err == nil {
		ping, err = q.nc.Subscribe(q.subject("ping"), func(m *nats.Msg) { _ = m.Respond(nil) })
		defer func() { _ = ping.Unsubscribe() }()
	}
	for err == nil && ctx.Err() == nil {
		if msg, failed := q.next(ctx, consumer); failed == nil {
			q.handle(msg, kind, f)
		} else {
			err = q.fatal(ctx, failed)
		}
	}
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("sanats: queue %q: %w", q.name, err)
}

// next takes one task only, so that none waits behind a long evaluation. The
// pull is short, since a server that restarts forgets it.
func (q *Queue) next(ctx context.Context, c jetstream.Consumer) (jetstream.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return c.Next(jetstream.FetchContext(ctx))
}

// fatal returns nil if a later pull may succeed.
func (q *Queue) fatal(ctx context.Context, err error) error {
	if q.nc.IsClosed() || q.nc.IsDraining() {
		return nats.ErrConnectionClosed
	}
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	if _, err := q.js.Consumer(ctx, q.stream(), consumerName); errors.Is(err, jetstream.ErrConsumerNotFound) || errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	time.Sleep(50 * time.Millisecond)
	return nil
}

func (q *Queue) handle(msg jetstream.Msg, kind byte, f function) {
	inbox := msg.Headers().Get(replyHeader)
	if inbox == "" {
		_ = msg.Term()
		return
	}
	defer q.hold(msg)()
	if _, err := q.nc.Request(inbox, nil, time.Second); errors.Is(err, nats.ErrNoResponders) {
		_ = msg.Term() // the caller has gone
		return
	}
	if err := q.nc.Publish(inbox, encodeReply(evaluate(msg, kind, f))); errors.Is(err, nats.ErrMaxPayload) {
		_ = q.nc.Publish(inbox, encodeReply(nil, err))
	}
	// The reply goes first on the same connection, so a crash in between costs
	// only a second evaluation.
	_ = msg.Ack()
	_ = q.nc.FlushTimeout(time.Second)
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
			case done <- struct{}{}:
				return
			}
		}
	}()
	return func() { <-done }
}

func evaluate(msg jetstream.Msg, kind byte, f function) (values []float64, err error) {
	if meta, err := msg.Metadata(); err == nil && meta.NumDelivered > maxDeliveries {
		return nil, fmt.Errorf("%d workers in turn died on this point", maxDeliveries)
	}
	t, err := decodeTask(msg.Data())
	if err != nil {
		return nil, err
	}
	if t.kind != kind {
		return nil, errors.New("one side of the queue has an Oracle and the other an Objective")
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	return f(mat.NewVecDense(len(t.x), t.x), rand.New(stream.Replay(t.word)))
}
