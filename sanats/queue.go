// Package sanats evaluates an Oracle or an Objective on other machines, through
// a NATS JetStream work queue.
//
// Workers call [Queue.ServeOracle] or [Queue.ServeObjective]. The caller gives
// [Queue.Oracle] or [Queue.Objective] to package sa, with Config.Workers as the
// number of evaluations to keep in flight. Each evaluation carries its random
// stream with it, so a run gives bit for bit what it would give locally.
package sanats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sa/sa"
)

// The kinds of error, for [errors.Is].
var (
	// ErrNoWorker reports that nothing served the queue for Options.Patience.
	ErrNoWorker = errors.New("no worker")
	// ErrRemote reports a worker's error, of which only the text arrives.
	ErrRemote = errors.New("the worker failed")
	// ErrMessage reports a message that is malformed or too large.
	ErrMessage = errors.New("bad message")
)

// Options tunes a Queue. The zero value gives the defaults.
type Options struct {
	// AckWait is how long a worker may be silent before its evaluation goes to
	// another. A live worker reports three times as often, however long it
	// computes. It is fixed when the queue is created; 0 means the queue's
	// own, or 30 s for a new one.
	AckWait time.Duration

	// Patience is how long a caller waits while no worker is there. 0 means
	// 30 s. Waiting behind busy workers does not count.
	Patience time.Duration

	_ struct{} // literals must name their fields, so that more can be added
}

// Queue is a named work queue for one function. It is safe for concurrent use.
type Queue struct {
	nc       *nats.Conn
	js       jetstream.JetStream
	name     string
	patience time.Duration
	ackWait  time.Duration
}

const consumerName = "workers"

var validName = regexp.MustCompile(`^[\w-]{1,64}$`)

// Open returns the queue with this name, which is made of letters, digits, _
// and -. It creates the stream sa-<name>, on the subject sa.<name>.work, unless
// that exists; create it beforehand to choose its storage or replicas. nc
// stays the caller's to close.
func Open(ctx context.Context, nc *nats.Conn, name string, o Options) (*Queue, error) {
	switch {
	case ctx == nil || nc == nil:
		return nil, invalid("the context or the connection is nil")
	case !validName.MatchString(name):
		return nil, invalid("the queue's name %q must be 1 to 64 letters, digits, _ or -", name)
	case o.AckWait < 0 || o.Patience < 0 || o.AckWait > 0 && o.AckWait < 30*time.Millisecond:
		return nil, invalid("Options.Patience must not be negative, and AckWait must be 0 or at least 30 ms")
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, fmt.Errorf("sanats: %w", err)
	}
	q := &Queue{nc: nc, js: js, name: name, patience: cmp.Or(o.Patience, 30*time.Second)}
	if q.ackWait, err = q.create(ctx, o.AckWait); err != nil {
		return nil, fmt.Errorf("sanats: the queue %q cannot be opened (is JetStream enabled?): %w", name, err)
	}
	if o.AckWait != 0 && o.AckWait != q.ackWait {
		return nil, invalid("the queue %q has an AckWait of %v, not %v", name, q.ackWait, o.AckWait)
	}
	return q, nil
}

// create makes whatever is missing, and returns the consumer's AckWait.
func (q *Queue) create(ctx context.Context, ackWait time.Duration) (time.Duration, error) {
	stream, err := q.js.Stream(ctx, q.stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = q.js.CreateStream(ctx, jetstream.StreamConfig{Name: q.stream(), Subjects: []string{q.subject("work")}, Retention: jetstream.WorkQueuePolicy})
	}
	if err != nil {
		return 0, err
	}
	if stream.CachedInfo().Config.Retention != jetstream.WorkQueuePolicy {
		return 0, errors.New("its stream is not a work queue")
	}
	c, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait, MaxAckPending: -1})
	if errors.Is(err, jetstream.ErrConsumerExists) { // with other settings
		c, err = stream.Consumer(ctx, consumerName)
	}
	if err != nil {
		return 0, err
	}
	return c.CachedInfo().Config.AckWait, nil
}

func (q *Queue) stream() string { return "sa-" + q.name }

func (q *Queue) subject(kind string) string { return "sa." + q.name + "." + kind }

func invalid(format string, args ...any) error {
	return fmt.Errorf("sanats: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}
