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
)

// Oracle returns the oracle that the queue's workers serve. Its calls end when
// ctx does, so give it the context of the run.
func (q *Queue) Oracle(ctx context.Context) sa.Oracle {
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		values, err := q.call(ctx, kindOracle, x, rng, y.Len())
		if err == nil {
			y.CopyVec(mat.NewVecDense(len(values), values))
		}
		return err
	}
}

// Objective is [Queue.Oracle] for an objective.
func (q *Queue) Objective(ctx context.Context) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		values, err := q.call(ctx, kindObjective, x, rng, 1)
		if err != nil {
			return 0, err
		}
		return values[0], nil
	}
}

func (q *Queue) call(ctx context.Context, kind byte, x *mat.VecDense, rng *rand.Rand, n int) ([]float64, error) {
	if ctx == nil || rng == nil || x == nil || x.IsEmpty() {
		return nil, invalid("a remote call needs a context, a point and a generator")
	}
	data, err := q.exchange(ctx, task{kind, rng.Uint64(), mat.Col(nil, 0, x)}.encode())
	var values []float64
	if err == nil {
		values, err = decodeReply(data, n)
	}
	if err != nil {
		return nil, fmt.Errorf("sanats: queue %q: %w", q.name, err)
	}
	return values, nil
}

// exchange queues a task and waits for its reply. If it gives up, its inbox
// closes, and workers drop the task.
func (q *Queue) exchange(ctx context.Context, data []byte) (reply []byte, err error) {
	inbox := make(chan *nats.Msg, 16)
	sub, err := q.nc.ChanSubscribe(q.nc.NewInbox(), inbox)
	if err != nil {
		return nil, err
	}
	defer func() { _ = sub.Unsubscribe() }() // which fails only on a closed connection
	w := watch{q: q, task: &nats.Msg{Subject: q.subject("work"), Header: nats.Header{replyHeader: {sub.Subject}}, Data: data}, seen: time.Now()}
	if err := w.publish(ctx); errors.Is(err, nats.ErrMaxPayload) {
		return nil, fmt.Errorf("%w: a task of %d bytes and its header exceed the server's max_payload of %d: %w", ErrMessage, len(data), q.nc.MaxPayload(), err)
	} else if err != nil && !q.nc.IsReconnecting() {
		return nil, err
	}
	tick := time.NewTicker(w.period())
	defer tick.Stop()
	for {
		select {
		case msg := <-inbox:
			if len(msg.Data) > 0 {
				return msg.Data, nil
			}
			// A worker asks whether the task is still wanted. If this is lost, it goes ahead.
			_ = msg.Respond(nil)
			w.seen = time.Now()
		case <-tick.C:
			if err := w.check(ctx); err != nil && len(inbox) == 0 {
				return nil, err
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// watch keeps a caller from waiting for a reply that cannot come.
type watch struct {
	q        *Queue
	task     *nats.Msg
	sequence uint64    // of the task in the stream; 0 if it is not there
	seen     time.Time // the last sign of a worker
}

func (w *watch) period() time.Duration {
	return min(max(w.q.patience/4, 10*time.Millisecond), 2*time.Second)
}

func (w *watch) publish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, max(w.q.patience, time.Second))
	defer cancel()
	ack, err := w.q.js.PublishMsg(ctx, w.task)
	if err == nil {
		w.sequence = ack.Sequence
	}
	return err
}

func (w *watch) check(ctx context.Context) error {
	q := w.q
	if q.nc.IsClosed() {
		return nats.ErrConnectionClosed
	}
	brief, cancel := context.WithTimeout(ctx, max(w.period(), time.Second))
	defer cancel()
	_, err := q.nc.RequestWithContext(brief, q.subject("ping"), nil)
	if err == nil {
		// Replies are not stored, so one is lost if the caller was away. A task
		// that left the stream a whole period ago is therefore queued again.
		if w.sequence == 0 {
			err = w.publish(ctx)
		} else if err = w.find(brief); errors.Is(err, jetstream.ErrMsgNotFound) {
			w.sequence, err = 0, nil
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err == nil:
		w.seen = time.Now()
	case time.Since(w.seen) > q.patience:
		return fmt.Errorf("%w has answered for %v; start one, or raise Options.Patience: %w", ErrNoWorker, q.patience, err)
	}
	return nil
}

func (w *watch) find(ctx context.Context) error {
	stream, err := w.q.js.Stream(ctx, w.q.stream())
	if err == nil {
		_, err = stream.GetMsg(ctx, w.sequence)
	}
	return err
}
