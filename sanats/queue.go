// Package sanats evaluates an Oracle, an Objective or a tune.Func on other
// machines, through a NATS JetStream work queue.
//
// Workers call [Queue.ServeOracle] or [Queue.ServeObjective]. The caller gives
// [Queue.Oracle] or [Queue.Objective] to package sa, with Config.Workers as the
// number of evaluations to keep in flight. [Queue.ServeFunc] and [Queue.Func] do
// the same for package tune.
//
// Each evaluation carries its random stream with it, so a run gives bit for bit
// what it would give locally. A function that goes on to use rng after a remote
// call, for another call or for itself, gets numbers that are independent of the
// worker's and reproducible, but are not those of a local run.
//
// If the server forbids something that the queue needs, the error is
// [nats.ErrPermissionViolation] and names the subject.
package sanats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sa/sa"
)

// The kinds of error, for [errors.Is].
var (
	// ErrNoWorker reports that nothing served the queue for Options.Patience.
	ErrNoWorker = errors.New("no worker")
	// ErrUnavailable reports that the servers could not be reached, or could
	// not keep the queue, for Options.Patience, or that they keep losing a task.
	ErrUnavailable = errors.New("unavailable")
	// ErrRemote reports a worker's error. Only its text arrives, and whether
	// it was [sa.ErrSkip].
	ErrRemote = errors.New("the worker failed")
	// ErrTimeout reports an evaluation that outlasted Options.Timeout. Such an
	// error is also [sa.ErrSkip], so a run goes on without the value.
	ErrTimeout = errors.New("the evaluation timed out")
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

	// Patience is how long a caller waits while no worker is there, and how
	// long it or Open waits while the queue is unavailable. 0 means 30 s.
	// Waiting behind busy workers does not count.
	Patience time.Duration

	// Replicas is the number of servers that keep the queue, at most 5. With 3,
	// it works while any one is down. It is fixed when the queue is created;
	// 0 means the queue's own, or 1 for a new one.
	Replicas int

	// Timeout limits each evaluation, from when a worker begins it; 0 means no
	// limit. If caller and worker both have one, the shorter applies.
	//
	// Go cannot stop a function, so the late call runs on. A worker with a
	// Timeout of its own takes the next task meanwhile, and its function must
	// be safe for concurrent use. Any other worker is absent until the call returns.
	Timeout time.Duration

	_ struct{} // literals must name their fields, so that more can be added
}

const (
	defaultPatience = 30 * time.Second // three of the server's longest election timeouts
	minAckWait      = 30 * time.Millisecond
	maxReplicas     = 5 // the server's limit

	// requestTimeout bounds one request. It is short because a request to a
	// server that has died is never answered, and must be sent again.
	requestTimeout = 2 * time.Second
	// retryWait keeps a request that fails at once from spinning.
	retryWait = 100 * time.Millisecond
)

// Queue is a named work queue for one function. It is safe for concurrent use.
type Queue struct {
	nc       *nats.Conn
	js       jetstream.JetStream
	name     string
	patience time.Duration
	timeout  time.Duration
	ackWait  time.Duration
	tasks    jetstream.Stream
	consumer jetstream.Consumer
	mailbox  *mailbox
}

var validName = regexp.MustCompile(`^[\w-]{1,64}$`)

// Open returns the queue with this name, which is made of letters, digits, _
// and -. It creates the stream sa-<name>, on the subject sa.<name>.work, and its
// consumer, unless they exist. It refuses existing ones whose settings cannot
// work, with [sa.ErrInvalid].
//
// nc stays the caller's to close. By default a connection closes itself after
// about two minutes without a server; nats.MaxReconnects(-1) prevents that.
func Open(ctx context.Context, nc *nats.Conn, name string, o Options) (*Queue, error) {
	switch {
	case ctx == nil || nc == nil:
		return nil, invalid("the context or the connection is nil")
	case !validName.MatchString(name):
		return nil, invalid("the queue's name %q must be 1 to 64 letters, digits, _ or -", name)
	case o.Patience < 0 || o.Timeout < 0:
		return nil, invalid("Options.Patience and Timeout must not be negative")
	case o.AckWait != 0 && o.AckWait < minAckWait:
		return nil, invalid("Options.AckWait must be 0 or at least %v, not %v", minAckWait, o.AckWait)
	case o.Replicas < 0 || o.Replicas > maxReplicas:
		return nil, invalid("Options.Replicas must be from 0 to %d, not %d", maxReplicas, o.Replicas)
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, fmt.Errorf("sanats: %w", err)
	}
	q := &Queue{nc: nc, js: js, name: name, patience: cmp.Or(o.Patience, defaultPatience), timeout: o.Timeout}
	if err := q.setUp(ctx, o); err != nil {
		return nil, q.wrap(err)
	}
	q.mailbox, err = newMailbox(nc)
	if err != nil {
		return nil, q.wrap(err)
	}
	// A Queue has no Close, and may be one of many on a lasting connection.
	runtime.AddCleanup(q, func(m *mailbox) { go m.close() }, q.mailbox)
	return q, nil
}

// closed returns an error if the connection will never work again.
func (q *Queue) closed() error {
	switch {
	case !q.nc.IsClosed() && !q.nc.IsDraining():
		return nil
	case errors.Is(q.nc.LastError(), nats.ErrNoServers):
		return fmt.Errorf("%w after its last attempt to reconnect; connect with nats.MaxReconnects(-1) to outlast any outage", nats.ErrConnectionClosed)
	}
	return nats.ErrConnectionClosed
}

// unavailable is the error after a whole Patience of failures, the last being cause.
func (q *Queue) unavailable(cause error) error {
	hint := "check that most of the servers that keep it are up, or see Options.Replicas and Patience"
	if !q.nc.IsConnected() {
		hint = "no server can be reached"
	}
	// The cause is often a request's own deadline, which must not pass for the user's.
	return fmt.Errorf("%w for %v (%v); %s", ErrUnavailable, q.patience, cause, hint)
}

func (q *Queue) wrap(err error) error { return fmt.Errorf("sanats: queue %q: %w", q.name, err) }

// sleep returns early, with an error, if ctx ends.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (q *Queue) stream() string { return "sa-" + q.name }

func (q *Queue) subject(kind string) string { return "sa." + q.name + "." + kind }

func invalid(format string, args ...any) error {
	return fmt.Errorf("sanats: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}
