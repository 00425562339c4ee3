package sanats

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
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

func TestOutageIsNotBlamedOnWorkers(t *testing.T) {
	c := newFixture(t, 300*time.Millisecond)
	host(t, c.Queue, bowl)
	c.stop()
	err := evaluate(t.Context(), c.Queue)
	if !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrNoWorker) || errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "no server") {
		t.Errorf("got %v", err)
	}
}
