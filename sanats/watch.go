package sanats

import (
	"cmp"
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
	// maxCopies of one task are lost only if something always loses them. Chance
	// needs an outage for each.
	maxCopies = 3
)

// watch keeps one task in the queue, and its caller from waiting for a reply
// that cannot come.
type watch struct {
	q     *Queue
	inbox string
	data  []byte

	sequence uint64    // of the task in the stream; 0 until the server confirms it
	queuedAt time.Time // when it did
	lookAt   time.Time // the earliest time to download the task again
	flow     flow

	copies    int       // of the task that were lost
	removed   int       // those of them that left the stream, and so may have run
	firstLoss time.Time // when the first was found to be lost
}

// hopeless marks a failure that trying again would only repeat.
type hopeless struct{ error }

// run returns the reason to give up, at the latest when ctx ends.
func (w *watch) run(ctx context.Context) error {
	q, guard := w.q, w.q.newGuard()
	period := min(max(q.patience/4, minPeriod), maxPeriod)
	// Workers cannot be expected while the queue is down, so that time is not held against them.
	up, down := time.Now(), time.Now()
	for first := true; ; first = false {
		failure, wait := w.keep(ctx), period
		if err := w.fatal(ctx, failure, guard); err != nil {
			return err
		}
		switch {
		case failure != nil && time.Since(up) > q.patience:
			return q.unavailable(failure)
		case failure != nil:
			down, wait, w.flow = time.Now(), retryWait, flow{}
		case first || q.mailbox.silence() < period:
			up = time.Now()
		default:
			up = time.Now()
			unanswered := q.ping(ctx)
			if err := w.fatal(ctx, nil, guard); err != nil {
				return err
			}
			if unanswered != nil {
				w.flow = flow{} // a worker that comes later gets its full time
			}
			if unanswered != nil && min(q.mailbox.silence(), time.Since(down)) > q.patience {
				return fmt.Errorf("%w has answered for %v (%w); start one, or raise Options.Patience; %s", ErrNoWorker, q.patience, unanswered, q.workersNeed())
			}
		}
		if err := sleep(ctx, wait); err != nil {
			return err
		}
	}
}

// fatal returns nil if the call can go on after the failure, which may be nil.
func (w *watch) fatal(ctx context.Context, failure error, g guard) error {
	if h, ok := failure.(hopeless); ok {
		return h.error
	}
	return cmp.Or(ctx.Err(), w.q.closed(), g.denied())
}

// keep returns nil once it knows the task to be in the queue. Replies are not
// stored, so one is lost if the caller is away; the task is then queued again.
func (w *watch) keep(ctx context.Context) error {
	if w.sequence == 0 {
		return w.publish(ctx)
	}
	at, err := w.find(ctx)
	if err != nil || at == queued {
		return err
	}
	if err := sleep(ctx, replyWait); err != nil {
		return err
	}
	if err := w.countLoss(at); err != nil {
		return hopeless{err}
	}
	w.sequence = 0
	return w.publish(ctx)
}

// countLoss returns an error if the task has been lost too often to queue it again.
func (w *watch) countLoss(at place) error {
	if w.copies == 0 {
		w.firstLoss = time.Now()
	}
	w.copies++
	if at == removed {
		w.removed++
	}
	// After a crash the consumer can be ahead of the stream, and then passes over many copies.
	if w.removed < maxCopies && (w.copies < maxCopies || time.Since(w.firstLoss) < w.q.patience) {
		return nil
	}
	return fmt.Errorf("%w: a task left the queue %d times with no reply; check the stream's MaxAge, MaxMsgs and MaxBytes; %s", ErrUnavailable, w.copies, w.q.workersNeed())
}

// publish may be repeated after an error: by its ID, the server stores each copy once.
func (w *watch) publish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	header := nats.Header{replyHeader: {w.inbox}, jetstream.MsgIDHeader: {fmt.Sprint(w.inbox, "/", w.copies)}}
	ack, err := w.q.js.PublishMsg(ctx, &nats.Msg{Subject: w.q.subject("work"), Header: header, Data: w.data})
	switch {
	case errors.Is(err, nats.ErrMaxPayload):
		return hopeless{fmt.Errorf("%w: a task of %d bytes and its header exceed the server's max_payload of %d: %w", ErrMessage, len(w.data), w.q.nc.MaxPayload(), err)}
	case hasCode(err, jetstream.JSErrCodeStreamMessageExceedsMaximum):
		return hopeless{fmt.Errorf("%w: a task of %d bytes and its header exceed the stream's MaxMsgSize: %w", ErrMessage, len(w.data), err)}
	case err == nil:
		w.sequence, w.queuedAt, w.lookAt = ack.Sequence, time.Now(), time.Time{}
	}
	return err
}

// place is where a task is.
type place int

const (
	queued   place = iota // it is with a worker, or will go to one
	removed               // it has left the stream
	stranded              // it is in the stream, but will not be delivered
)

// find asks the consumer where the task is. The stream can tell only by sending
// the whole task, so it is asked only if the consumer's answer leaves doubt.
func (w *watch) find(ctx context.Context) (place, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumer, err := w.q.tasks.Consumer(ctx, consumerName)
	if err != nil {
		return queued, err
	}
	c := consumer.CachedInfo()
	if err := w.checkFlow(c); err != nil {
		return queued, hopeless{err}
	}
	finished := c.AckFloor.Stream >= w.sequence || c.NumPending == 0 && c.NumAckPending == 0
	// Some task past the oldest unfinished one has finished, and it may be this one.
	perhapsFinished := c.Delivered.Stream >= w.sequence && c.Delivered.Stream > c.AckFloor.Stream+uint64(c.NumAckPending)
	if !finished && (!perhapsFinished || time.Now().Before(w.lookAt)) {
		return queued, nil
	}
	msg, err := w.q.tasks.GetMsg(ctx, w.sequence)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return removed, nil
	case err != nil:
		return queued, err
	case finished || msg.Header.Get(replyHeader) != w.inbox: // or the stream lost its end, and used the number again
		return stranded, nil
	}
	w.lookAt = time.Now().Add(time.Since(w.queuedAt)) // when it is twice as old
	return queued, nil
}

// flow is the state of the consumer when it was last seen to make progress.
type flow struct {
	since     time.Time
	delivered jetstream.SequenceInfo
	inHand    int
}

// checkFlow returns an error if workers answer pings, but the queue does not move.
func (w *watch) checkFlow(c *jetstream.ConsumerInfo) error {
	q, last := w.q, w.flow
	moved := c.Delivered.Stream != last.delivered.Stream || c.NumAckPending != last.inHand
	if last.since.IsZero() || moved {
		w.flow = flow{time.Now(), c.Delivered, c.NumAckPending}
		return nil
	}
	// A worker may spend a pull and a request on a server that has just restarted.
	idle := c.NumAckPending == 0 && c.NumPending > 0
	if waited := time.Since(last.since); idle && waited > max(q.patience, pullWait+requestTimeout) {
		return fmt.Errorf("%w has taken a task for %v; check that the consumer is not paused; %s", ErrNoWorker, waited.Round(time.Second), q.workersNeed())
	}
	// A worker that got a task this often would have ended it with an error.
	if limit := uint64(2 * maxDeliveries * c.NumAckPending); limit > 0 && c.Delivered.Consumer > last.delivered.Consumer+limit {
		return fmt.Errorf("%w finishes a task, though each was delivered over %d times; %s, and to publish to \"$JS.ACK.>\"", ErrNoWorker, 2*maxDeliveries, q.workersNeed())
	}
	return nil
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
