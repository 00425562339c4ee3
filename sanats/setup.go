package sanats

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sa/sa"
)

// This file finds or creates a queue's stream and consumer, and vets their settings.

const (
	consumerName = "workers"
	// maxIdleWorkers may wait for a task at once. The server's default is 512.
	maxIdleWorkers = 1 << 16
	// duplicateWindow is how long the server remembers each task's ID, which
	// costs it memory. It outlasts the retries of a publish at the default Patience.
	duplicateWindow = defaultPatience + 2*requestTimeout
)

// A stream's limits must leave tasks this much time and room. A task that the
// stream drops while it waits or runs is queued again, and so runs twice.
const (
	leastMaxAge   = time.Minute // two default AckWaits
	leastMaxMsgs  = 1000        // tasks in flight, which Open cannot know
	leastMaxBytes = 1 << 20     // one task of the default max_payload
)

// The server's error codes that nats.go does not name.
const (
	codeInvalidStream      jetstream.ErrorCode = 10052
	codeNoPeers            jetstream.ErrorCode = 10005
	codeClusterUnavailable jetstream.ErrorCode = 10008
	codeStreamOffline      jetstream.ErrorCode = 10118
	codeConsumerOffline    jetstream.ErrorCode = 10119
)

// setUp tries again while the servers elect a leader, or another Open gets there first.
func (q *Queue) setUp(ctx context.Context, o Options) error {
	ctx, stop := q.newGuard().watch(ctx)
	defer stop()
	for began := time.Now(); ; {
		err := q.trySetUp(ctx, o)
		transient := errors.Is(err, context.DeadlineExceeded) || hasCode(err, codeNoPeers, codeClusterUnavailable, codeStreamOffline,
			codeConsumerOffline, jetstream.JSErrCodeStreamNameInUse, jetstream.JSErrCodeConsumerExists, jetstream.JSErrCodeStreamNotFound)
		switch cause := context.Cause(ctx); {
		case errors.Is(cause, nats.ErrPermissionViolation):
			return cause
		case errors.Is(err, nats.ErrNoResponders):
			return fmt.Errorf("it cannot be opened (is JetStream enabled?): %w", err)
		case !transient:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case time.Since(began) > q.patience:
			return q.unavailable(err)
		}
		_ = sleep(ctx, retryWait) // the next try fails at once if ctx has ended
	}
}

func (q *Queue) trySetUp(ctx context.Context, o Options) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 4*requestTimeout)
	defer cancel()
	// A request to a cluster that has no leader is never answered, so the first
	// is soon given up. Creating a replicated stream can take longer.
	brief, cancelBrief := context.WithTimeout(ctx, requestTimeout)
	defer cancelBrief()
	q.tasks, err = q.js.Stream(brief, q.stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		q.tasks, err = q.createStream(ctx, o)
	}
	if err != nil {
		return err
	}
	if flaw := q.streamFlaw(q.tasks.CachedInfo().Config, o); flaw != "" {
		return fmt.Errorf("%w: the stream %s %s", sa.ErrInvalid, q.stream(), flaw)
	}
	q.consumer, err = q.tasks.Consumer(ctx, consumerName)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		q.consumer, err = q.tasks.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: o.AckWait, MaxAckPending: -1, MaxWaiting: maxIdleWorkers,
		})
	}
	if errors.Is(err, jetstream.ErrNotPullConsumer) {
		return fmt.Errorf("%w: the consumer %s has a DeliverSubject, and must be a pull consumer", sa.ErrInvalid, consumerName)
	} else if err != nil {
		return err
	}
	c := q.consumer.CachedInfo().Config
	if flaw := q.consumerFlaw(c, o); flaw != "" {
		return fmt.Errorf("%w: the consumer %s %s", sa.ErrInvalid, consumerName, flaw)
	}
	q.ackWait = c.AckWait
	return nil
}

func (q *Queue) createStream(ctx context.Context, o Options) (jetstream.Stream, error) {
	c := jetstream.StreamConfig{
		Name: q.stream(), Subjects: []string{q.subject("work")}, Retention: jetstream.WorkQueuePolicy, Replicas: o.Replicas, Duplicates: duplicateWindow,
	}
	s, err := q.js.CreateStream(ctx, c)
	if hasCode(err, codeInvalidStream) {
		c.Duplicates = 0 // the server may limit the window, and then defaults to its limit
		return q.js.CreateStream(ctx, c)
	}
	return s, err
}

// streamFlaw says why the stream cannot serve, or is empty.
func (q *Queue) streamFlaw(c jetstream.StreamConfig, o Options) string {
	dropsOld := c.Discard == jetstream.DiscardOld
	switch leastAge := max(leastMaxAge, o.AckWait, o.Timeout); {
	case c.Retention != jetstream.WorkQueuePolicy:
		return "is not a work queue"
	case !covers(c.Subjects, q.subject("work")):
		return "lacks the subject " + q.subject("work")
	case covers(c.Subjects, q.subject("ping")):
		return fmt.Sprintf("has the Subjects %q, which catch the pings; give it only %s", c.Subjects, q.subject("work"))
	case c.NoAck:
		return "has NoAck, so it never confirms a task"
	case c.Sealed:
		return "is Sealed"
	case c.MaxAge > 0 && c.MaxAge < leastAge:
		return fmt.Sprintf("has a MaxAge of %v, which drops tasks before they are done; make it 0 or at least %v", c.MaxAge, leastAge)
	case dropsOld && c.MaxMsgs > 0 && c.MaxMsgs < leastMaxMsgs:
		return fmt.Sprintf("has MaxMsgs %d, which drops tasks in flight; make it at least %d, or use DiscardNew", c.MaxMsgs, leastMaxMsgs)
	case dropsOld && c.MaxBytes > 0 && c.MaxBytes < leastMaxBytes:
		return fmt.Sprintf("has MaxBytes %d, which drops tasks in flight; make it at least %d, or use DiscardNew", c.MaxBytes, leastMaxBytes)
	case !c.DiscardNewPerSubject && c.MaxMsgsPerSubject > 0 && c.MaxMsgsPerSubject < leastMaxMsgs:
		return fmt.Sprintf("has MaxMsgsPerSubject %d, which drops tasks in flight; make it at least %d, or use DiscardNewPerSubject", c.MaxMsgsPerSubject, leastMaxMsgs)
	case o.Replicas != 0 && o.Replicas != c.Replicas:
		return fmt.Sprintf("has Replicas %d, not %d", c.Replicas, o.Replicas)
	}
	return ""
}

// consumerFlaw says why the consumer cannot serve, or is empty.
func (q *Queue) consumerFlaw(c jetstream.ConsumerConfig, o Options) string {
	filters := c.FilterSubjects
	if c.FilterSubject != "" {
		filters = []string{c.FilterSubject}
	}
	switch {
	case c.MaxDeliver > 0 && c.MaxDeliver <= maxDeliveries:
		return fmt.Sprintf("has MaxDeliver %d, which strands the task of a worker that dies; make it -1 or above %d", c.MaxDeliver, maxDeliveries)
	case c.MaxRequestExpires > 0 && c.MaxRequestExpires < pullWait:
		return fmt.Sprintf("has a MaxRequestExpires of %v, and workers need %v", c.MaxRequestExpires, pullWait)
	case c.HeadersOnly:
		return "has HeadersOnly, so it delivers no points"
	case len(filters) > 0 && !covers(filters, q.subject("work")):
		return fmt.Sprintf("has the filter %q, which leaves out %s", filters, q.subject("work"))
	case len(c.PriorityGroups) > 0:
		return "has PriorityGroups, and workers belong to none"
	case c.AckWait < minAckWait:
		return fmt.Sprintf("has an AckWait of %v, and workers need %v", c.AckWait, minAckWait)
	case o.AckWait != 0 && o.AckWait != c.AckWait:
		return fmt.Sprintf("has an AckWait of %v, not %v", c.AckWait, o.AckWait)
	}
	return ""
}

// covers reports whether any of the patterns, which may have wildcards, matches subject.
func covers(patterns []string, subject string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		want, have := strings.Split(pattern, "."), strings.Split(subject, ".")
		if n := len(want) - 1; want[n] == ">" && n < len(have) {
			want, have = want[:n], have[:n]
		}
		return slices.EqualFunc(want, have, func(w, h string) bool { return w == h || w == "*" })
	})
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var e *jetstream.APIError
	return errors.As(err, &e) && slices.Contains(codes, e.ErrorCode)
}
