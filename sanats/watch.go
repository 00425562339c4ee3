package sanats

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// The watch looks four times in a Patience, within these bounds.
	minPeriod, maxPeriod = 10 * time.Millisecond, 2 * time.Second
	// replyWait is how long a reply may lag behind its task's leaving the queue.
	replyWait = 500 * time.Millisecond
)

// watch keeps one task in the queue, and its caller from waiting for a reply
// that cannot come.
type watch struct {
	q     *Queue
	inbox string
	data  []byte

	copies   int    // of the task that left the queue with no reply
	sequence uint64 // of the task in the stream; 0 until the server confirms it
}

// run returns the reason to give up, at the latest when ctx ends.
func (w *watch) run(ctx context.Context) error {
	q := w.q
	period := min(max(q.patience/4, minPeriod), maxPeriod)
	// Workers cannot be expected while the queue is down, so that time is not held against them.
	up, down := time.Now(), time.Now()
	for first := true; ; first = false {
		err, wait := w.keep(ctx), period
		switch closed := q.closed(); {
		case ctx.Err() != nil:
			return ctx.Err()
		case closed != nil:
			return closed
		case errors.Is(err, ErrMessage):
			return err
		case err != nil && time.Since(up) > q.patience:
			return q.unavailable(err)
		case err != nil:
			down, wait = time.Now(), retryWait
		default:
			if up = time.Now(); first || q.mailbox.silence() < period {
				break
			}
			if err := q.ping(ctx); err != nil && ctx.Err() == nil && min(q.mailbox.silence(), time.Since(down)) > q.patience {
				return fmt.Errorf("%w has answered for %v; start one, or raise Options.Patience: %w", ErrNoWorker, q.patience, err)
			}
		}
		if err := sleep(ctx, wait); err != nil {
			return err
		}
	}
}

// keep returns nil once it knows the task to be in the queue. Replies are not
// stored, so one is lost if the caller is away; the task is then queued again.
func (w *watch) keep(ctx context.Context) error {
	if w.sequence != 0 {
		if queued, err := w.queued(ctx); queued || err != nil {
			return err
		}
		if err := sleep(ctx, replyWait); err != nil {
			return err
		}
		w.copies, w.sequence = w.copies+1, 0
	}
	return w.publish(ctx)
}

// publish may be repeated after an error: by its ID, the server stores each copy once.
func (w *watch) publish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	header := nats.Header{replyHeader: {w.inbox}, jetstream.MsgIDHeader: {fmt.Sprint(w.inbox, "/", w.copies)}}
	ack, err := w.q.js.PublishMsg(ctx, &nats.Msg{Subject: w.q.subject("work"), Header: header, Data: w.data})
	switch {
	case errors.Is(err, nats.ErrMaxPayload):
		return fmt.Errorf("%w: a task of %d bytes and its header exceed the server's max_payload of %d: %w", ErrMessage, len(w.data), w.q.nc.MaxPayload(), err)
	case hasCode(err, jetstream.JSErrCodeStreamMessageExceedsMaximum):
		return fmt.Errorf("%w: a task of %d bytes and its header exceed the stream's MaxMsgSize: %w", ErrMessage, len(w.data), err)
	case err == nil:
		w.sequence = ack.Sequence
	}
	return err
}

// queued reports whether the task is with a worker, or will go to one.
func (w *watch) queued(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	msg, err := w.q.tasks.GetMsg(ctx, w.sequence)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return false, nil
	case err != nil:
		return false, err
	case msg.Header.Get(replyHeader) != w.inbox: // the stream lost its end, and used the number again
		return false, nil
	}
	// The stream may still hold a task that the consumer has done with.
	consumer, err := w.q.tasks.Consumer(ctx, consumerName)
	if err != nil {
		return false, err
	}
	c := consumer.CachedInfo()
	return c.AckFloor.Stream < w.sequence && (c.NumPending > 0 || c.NumAckPending > 0), nil
}

// ping returns nil if a worker answers.
func (q *Queue) ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	answer, err := q.nc.RequestWithContext(ctx, q.subject("ping"), nil)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nats.ErrTimeout
	case err != nil:
		return err
	case len(answer.Data) > 0:
		return fmt.Errorf("something else, such as another stream, answers on %s", q.subject("ping"))
	}
	q.mailbox.hear()
	return nil
}
