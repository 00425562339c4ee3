package sanats

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// hanging is bowl, but its first call lasts until release is closed.
func hanging(calls *atomic.Int32, release <-chan struct{}) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		if calls.Add(1) == 1 {
			<-release
		}
		return bowl(x, rng)
	}
}

func TestCallersTimeout(t *testing.T) {
	c, release := newFixture(t, 0), make(chan struct{})
	var calls atomic.Int32
	host(t, c.Queue, hanging(&calls, release))
	await(t, "the worker", func() bool { return c.ping(t.Context()) == nil })
	q := c.open(t, Options{Timeout: 500 * time.Millisecond, Patience: time.Second})
	if err := evaluate(t.Context(), q); !errors.Is(err, ErrTimeout) || !errors.Is(err, sa.ErrSkip) || !strings.Contains(err.Error(), "500ms") {
		t.Errorf("a hung evaluation: %v", err)
	}
	if err := evaluate(t.Context(), q); !errors.Is(err, ErrNoWorker) || calls.Load() != 1 {
		t.Errorf("behind a hung worker: %d evaluations, error %v", calls.Load(), err)
	}
	close(release)
	if err := errors.Join(evaluate(t.Context(), c.Queue), c.ping(t.Context())); err != nil {
		t.Errorf("once the call has returned: %v", err)
	}
}

// The tasks that wait behind the hung one do not time out with it.
func TestWorkersTimeout(t *testing.T) {
	c := newFixture(t, 0)
	host(t, c.open(t, Options{Timeout: time.Second}), hanging(new(atomic.Int32), t.Context().Done()))
	res, err := minimize(t.Context(), c.open(t, Options{Timeout: time.Hour}).Objective(t.Context()), 4, 100)
	if err != nil || res.Skipped != 1 || res.Evaluations != 100 {
		t.Errorf("%v with %d skipped, %v", res, res.Skipped, err)
	}
}

// Workers come and go while tasks flow. With this AckWait, a stranded one would stay so.
func TestStoppedWorkerStrandsNothing(t *testing.T) {
	c := newFixture(t, 0)
	q := must(Open(t.Context(), c.nc, "slow", Options{AckWait: time.Hour}))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for ctx.Err() == nil {
				shift, end := context.WithTimeout(ctx, 2*time.Millisecond)
				if err := q.ServeObjective(shift, bowl); err != nil {
					t.Error(err)
				}
				end()
			}
		})
	}
	if err := matchLocal(ctx, q.Objective(ctx), 2, 500); err != nil {
		t.Error(err)
	}
	cancel()
	wg.Wait()
}

// post queues a task whose reply goes to inbox, with no caller behind it.
func (c *fixture) post(t *testing.T, inbox string) {
	data := task{kind: kindObjective, x: []float64{1}}.encode()
	must(c.js.PublishMsg(t.Context(), &nats.Msg{Subject: c.subject("work"), Header: nats.Header{replyHeader: {inbox}}, Data: data}))
}

// To a worker on another server, the caller's subscription may appear after its task.
func TestLateSubscriptionKeepsItsTask(t *testing.T) {
	c := newFixture(t, 0)
	var calls atomic.Int32
	c.post(t, "late.1")
	host(t, c.Queue, counted(&calls))
	await(t, "the delivery", func() bool {
		return must(c.tasks.Consumer(t.Context(), consumerName)).CachedInfo().Delivered.Stream == 1
	})
	time.Sleep(spreadWait / 20)
	must(c.nc.Subscribe("late.1", func(m *nats.Msg) { _ = m.Respond(nil) }))
	if err := evaluate(t.Context(), c.Queue); err != nil || calls.Load() != 2 {
		t.Errorf("%d evaluations, error %v", calls.Load(), err)
	}
}

// Waiting for the caller on each task would take five minutes.
func TestDeadCallersTasksAreDropped(t *testing.T) {
	c := newFixture(t, 0)
	var calls atomic.Int32
	for range 150 {
		c.post(t, "dead.1")
		c.post(t, "gone.1")
	}
	host(t, c.Queue, counted(&calls))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := evaluate(ctx, c.Queue); err != nil || calls.Load() != 1 {
		t.Errorf("%d evaluations, error %v", calls.Load(), err)
	}
}

// The first release sent no ID, and knew only values and errors.
func TestFirstReleaseReadsEveryReply(t *testing.T) {
	c, replies := newFixture(t, 0), make(chan string, 2)
	var calls atomic.Int32
	host(t, c.open(t, Options{Timeout: 200 * time.Millisecond}), func(*mat.VecDense, *rand.Rand) (float64, error) {
		if calls.Add(1) == 2 {
			<-t.Context().Done()
		}
		return 0, sa.ErrSkip
	})
	must(c.nc.Subscribe("old.1", func(m *nats.Msg) {
		if len(m.Data) > 0 {
			replies <- string(m.Data)
		}
		_ = m.Respond(nil)
	}))
	for _, want := range []string{sa.ErrSkip.Error(), "timed out after 200ms"} {
		c.post(t, "old.1")
		if got := <-replies; !strings.HasPrefix(got, "\x01!") || !strings.Contains(got, want) {
			t.Errorf("got %q, want an error that mentions %q", got, want)
		}
	}
	if _, err := decodeReply([]byte("\x01!bad message: 58 bytes are not a task of version 1"), 1); !strings.Contains(err.Error(), "upgrade the workers") {
		t.Errorf("from a worker of that release: %v", err)
	}
}

func TestPingGoesToOneWorker(t *testing.T) {
	const workers = 20
	c := newFixture(t, 0)
	for range workers {
		host(t, c.Queue, bowl)
	}
	await(t, "the workers", func() bool {
		return must(c.tasks.Consumer(t.Context(), consumerName)).CachedInfo().NumWaiting == workers
	})
	answers := must(c.nc.SubscribeSync("answers"))
	must(0, c.nc.PublishRequest(c.subject("ping"), answers.Subject, nil))
	must(answers.NextMsg(time.Minute))
	if _, err := answers.NextMsg(300 * time.Millisecond); !errors.Is(err, nats.ErrTimeout) {
		t.Errorf("a second answer: error %v", err)
	}
}

func TestWorkerSaysWhyItEnds(t *testing.T) {
	c, done := newFixture(t, 0), make(chan error)
	must(0, c.js.DeleteStream(t.Context(), c.stream()))
	if err := c.ServeObjective(t.Context(), bowl); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("a deleted queue: %v", err)
	}
	q := c.open(t, Options{}, nats.MaxReconnects(2))
	go func() { done <- q.ServeObjective(t.Context(), bowl) }()
	await(t, "the worker", func() bool { return q.ping(t.Context()) == nil })
	c.stop()
	if err := <-done; !errors.Is(err, nats.ErrConnectionClosed) || !strings.Contains(err.Error(), "MaxReconnects(-1)") {
		t.Errorf("a long outage: %v", err)
	}
}
