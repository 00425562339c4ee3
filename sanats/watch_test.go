package sanats

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/seeds"
)

func TestRestartDuringAnEvaluation(t *testing.T) {
	c, began, done := newFixture(t, 0), make(chan *os.Process, 8), make(chan error)
	c.spawn(t, "300ms", began)
	go func() { done <- evaluate(t.Context(), c.Queue) }()
	<-began
	restart := c.stop()
	time.Sleep(400 * time.Millisecond)
	restart()
	if err := <-done; err != nil {
		t.Error(err)
	}
}

// forgetful loses the confirmation of the first task that the server stores.
type forgetful struct {
	jetstream.JetStream
	publishes atomic.Int32
}

func (f *forgetful) PublishMsg(ctx context.Context, m *nats.Msg, opts ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	ack, err := f.JetStream.PublishMsg(ctx, m, opts...)
	if f.publishes.Add(1) == 1 {
		return nil, context.DeadlineExceeded
	}
	return ack, err
}

func TestUnconfirmedTaskIsStoredOnce(t *testing.T) {
	c, done := newFixture(t, 0), make(chan error)
	js := &forgetful{JetStream: c.js}
	c.js = js
	go func() { done <- evaluate(t.Context(), c.Queue) }()
	await(t, "a second publish", func() bool { return js.publishes.Load() > 1 })
	if n := c.stored(t); n != 1 {
		t.Errorf("stored %d times", n)
	}
	host(t, c.Queue, bowl)
	if err := <-done; err != nil {
		t.Error(err)
	}
}

// stored returns the number of tasks that the stream has ever held.
func (q *Queue) stored(t *testing.T) uint64 {
	return must(q.js.Stream(t.Context(), q.stream())).CachedInfo().State.LastSeq
}

func TestLostTaskIsQueuedAgain(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(context.Context, jetstream.Consumer){
		"with its reply": func(ctx context.Context, c jetstream.Consumer) { must(0, must(c.Next()).DoubleAck(ctx)) },
		"out of deliveries": func(_ context.Context, c jetstream.Consumer) {
			for range maxDeliveries + 1 {
				must(0, must(c.Next()).Nak())
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, done := newFixture(t, 0), make(chan error)
			q := must(c.prepare(t, "r", func(_ *streamConfig, w *consumerConfig) { w.MaxDeliver = maxDeliveries + 1 }))
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			go func() { done <- evaluate(ctx, q) }()
			lose(ctx, q.consumer)
			host(t, q, bowl)
			if err := <-done; err != nil {
				t.Error(err)
			}
		})
	}
}

// An older task that stays in hand keeps the consumer from showing the loss.
func TestLossBehindAnOlderTaskIsFound(t *testing.T) {
	c, done := newFixture(t, 0), make(chan error)
	q := must(Open(t.Context(), c.nc, "slow", Options{AckWait: time.Hour, Patience: 2 * time.Second}))
	go func() { _ = evaluate(t.Context(), q) }()
	must(q.consumer.Next())
	go func() { done <- evaluate(t.Context(), q) }()
	must(0, must(q.consumer.Next()).DoubleAck(t.Context()))
	host(t, q, bowl)
	if err := <-done; err != nil {
		t.Error(err)
	}
}

// pretend answers pings as a worker does, and gives each task to handle. With a
// nil handle it fetches none.
func pretend(t *testing.T, q *Queue, handle func(jetstream.Msg)) {
	must(q.nc.Subscribe(q.subject("ping"), func(m *nats.Msg) { _ = m.Respond(nil) }))
	if handle != nil {
		t.Cleanup(must(q.consumer.Consume(handle)).Stop)
	}
}

// Workers of earlier releases do these things when they lack a permission.
func TestCallerGivesUpOnUselessWorkers(t *testing.T) {
	t.Parallel()
	for name, w := range map[string]struct {
		handle func(jetstream.Msg)
		kind   error
		stored uint64
	}{
		"no fetch":           {nil, ErrNoWorker, 1},
		"no reply":           {func(m jetstream.Msg) { _ = m.Ack() }, ErrUnavailable, maxCopies},
		"no acknowledgement": {func(m jetstream.Msg) { _ = m.NakWithDelay(20 * time.Millisecond) }, ErrNoWorker, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c := newFixture(t, time.Second)
			pretend(t, c.Queue, w.handle)
			if err := evaluate(t.Context(), c.Queue); !errors.Is(err, w.kind) || !strings.Contains(err.Error(), "permission") || c.stored(t) != w.stored {
				t.Errorf("stored %d times, error %v", c.stored(t), err)
			}
		})
	}
}

func TestLargeTasksAreNotDownloaded(t *testing.T) {
	const dim, tasks = 50_000, 3
	c, done := newFixture(t, time.Second), make(chan error)
	host(t, c.open(t, Options{}), func(*mat.VecDense, *rand.Rand) (float64, error) {
		time.Sleep(700 * time.Millisecond)
		return 0, nil
	})
	for range tasks {
		go func() {
			_, err := c.Objective(t.Context())(mat.NewVecDense(dim, nil), seeds.Rand(1))
			done <- err
		}()
	}
	for range tasks {
		must(0, <-done)
	}
	if got := c.nc.Stats().InBytes; got > 8*dim {
		t.Errorf("the caller received %d bytes, and a task has %d", got, 8*dim)
	}
}

func TestOutageIsNotBlamedOnWorkers(t *testing.T) {
	c := newFixture(t, 300*time.Millisecond)
	host(t, c.Queue, bowl)
	c.stop()
	err := evaluate(t.Context(), c.Queue)
	if !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrNoWorker) || errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "no server") {
		t.Errorf("got %v", err)
	}
}
