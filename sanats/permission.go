package sanats

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"
)

// A server does not fail an operation that it forbids. It drops the operation
// and sends a notice, which nats.go keeps as the connection's last error. The
// connection's error handler is the user's, so that is where a guard looks.

var violation = regexp.MustCompile(`(?i)(publish|subscription) to "([^"]+)"`)

// guard finds the notices that concern one queue and came after it was made.
type guard struct {
	q      *Queue
	before error
}

func (q *Queue) newGuard() guard { return guard{q, q.lastViolation()} }

func (q *Queue) lastViolation() error {
	if err := q.nc.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return err
	}
	return nil
}

// denied returns an error that names the permission, if the server has refused
// one of the queue's own subjects or one of the others.
func (g guard) denied(others ...string) error {
	err := g.q.lastViolation()
	if err == nil || err == g.before {
		return nil
	}
	match := violation.FindStringSubmatch(err.Error())
	if match == nil {
		return nil
	}
	verb, subject := "publish", match[2]
	patterns := append(g.q.subjects(), others...)
	if !strings.EqualFold(match[1], verb) {
		verb, patterns = "subscribe", []string{g.q.subject("ping"), g.q.inboxes()}
	}
	if !covers(patterns, subject) {
		return nil // the connection has other users
	}
	return fmt.Errorf("%w: this NATS user needs permission to %s to %q", nats.ErrPermissionViolation, verb, subject)
}

// watch returns a context that ends, with the reason as its cause, soon after a denial.
func (g guard) watch(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for sleep(ctx, retryWait) == nil {
			if err := g.denied(); err != nil {
				cancel(err)
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}

// subjects returns patterns for all that the queue publishes to, except inboxes.
func (q *Queue) subjects() []string {
	stream, consumer := q.stream(), q.stream()+"."+consumerName
	return []string{
		q.subject("work"), q.subject("ping"), q.fetchSubject(),
		"$JS.API.STREAM.INFO." + stream, "$JS.API.CONSUMER.INFO." + consumer,
		"$JS.API.STREAM.CREATE." + stream, "$JS.API.CONSUMER.CREATE." + consumer,
		"$JS.API.STREAM.MSG.GET." + stream, "$JS.API.DIRECT.GET." + stream,
		"$JS.ACK." + consumer + ".>", "$JS.ACK.*.*." + consumer + ".>",
	}
}

func (q *Queue) fetchSubject() string {
	return "$JS.API.CONSUMER.MSG.NEXT." + q.stream() + "." + consumerName
}

// inboxes returns the pattern of this connection's inboxes.
func (q *Queue) inboxes() string {
	if prefix := q.nc.Opts.InboxPrefix; prefix != "" {
		return prefix + ".>"
	}
	return nats.InboxPrefix + ">"
}

// workersNeed ends an error that a worker's permissions could explain.
func (q *Queue) workersNeed() string {
	return fmt.Sprintf("a worker needs permission to publish to %q and %q, and to subscribe to %q", q.fetchSubject(), q.inboxes(), q.subject("ping"))
}
