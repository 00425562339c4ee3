package sanats

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
)

func TestOpenRefusesOptions(t *testing.T) {
	c := newFixture(t, 0)
	for _, bad := range []struct {
		name string
		Options
	}{
		{"a.b", Options{}}, {"", Options{}}, {"q", Options{AckWait: time.Hour}}, {"q", Options{Replicas: 3}},
		{"r", Options{Patience: -1}}, {"r", Options{Timeout: -1}}, {"r", Options{AckWait: 1}}, {"r", Options{Replicas: -1}}, {"r", Options{Replicas: 6}},
	} {
		if _, err := Open(t.Context(), c.nc, bad.name, bad.Options); !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("%+v: %v", bad, err)
		}
	}
	if _, err := Open(t.Context(), c.nc, "r", Options{Replicas: 3}); err == nil || !strings.Contains(err.Error(), "non-clustered") {
		t.Errorf("three replicas on one server: %v", err)
	}
}

type (
	streamConfig   = jetstream.StreamConfig
	consumerConfig = jetstream.ConsumerConfig
)

// prepare creates a queue as an operator would, and opens it.
func (c *fixture) prepare(t *testing.T, name string, change func(*streamConfig, *consumerConfig)) (*Queue, error) {
	s := streamConfig{Name: "sa-" + name, Subjects: []string{"sa." + name + ".work"}, Retention: jetstream.WorkQueuePolicy}
	w := consumerConfig{Durable: consumerName}
	change(&s, &w)
	if stream := must(c.js.CreateStream(t.Context(), s)); w.DeliverSubject != "" {
		must(stream.CreatePushConsumer(t.Context(), w))
	} else {
		must(stream.CreateConsumer(t.Context(), w))
	}
	return Open(t.Context(), c.nc, name, Options{})
}

func TestOpenRefusesSettings(t *testing.T) {
	c := newFixture(t, 0)
	for i, bad := range []struct {
		want   string
		change func(s *streamConfig, w *consumerConfig)
	}{
		{"work queue", func(s *streamConfig, _ *consumerConfig) { s.Retention = jetstream.LimitsPolicy }},
		{"lacks the subject", func(s *streamConfig, _ *consumerConfig) { s.Subjects[0] += "s" }},
		{"pings", func(s *streamConfig, _ *consumerConfig) {
			s.Subjects[0] = strings.Replace(s.Subjects[0], "work", ">", 1)
		}},
		{"pings", func(s *streamConfig, _ *consumerConfig) {
			s.Subjects[0] = strings.Replace(s.Subjects[0], "work", "*", 1)
		}},
		{"NoAck", func(s *streamConfig, _ *consumerConfig) { s.NoAck = true }},
		{"MaxAge", func(s *streamConfig, _ *consumerConfig) { s.MaxAge = 10 * time.Second }},
		{"MaxMsgs", func(s *streamConfig, _ *consumerConfig) { s.MaxMsgs = 100 }},
		{"MaxBytes", func(s *streamConfig, _ *consumerConfig) { s.MaxBytes = 10_000 }},
		{"MaxMsgsPerSubject", func(s *streamConfig, _ *consumerConfig) { s.MaxMsgsPerSubject, s.Discard = 2, jetstream.DiscardNew }},
		{"MaxDeliver", func(_ *streamConfig, w *consumerConfig) { w.MaxDeliver = 1 }},
		{"MaxDeliver", func(_ *streamConfig, w *consumerConfig) { w.MaxDeliver = maxDeliveries }},
		{"MaxRequestExpires", func(_ *streamConfig, w *consumerConfig) { w.MaxRequestExpires = pullWait / 2 }},
		{"HeadersOnly", func(_ *streamConfig, w *consumerConfig) { w.HeadersOnly = true }},
		{"filter", func(s *streamConfig, w *consumerConfig) {
			s.Subjects, w.FilterSubject = append(s.Subjects, "else"), "else"
		}},
		{"pull consumer", func(_ *streamConfig, w *consumerConfig) { w.DeliverSubject = "pushed" }},
		{"AckWait", func(_ *streamConfig, w *consumerConfig) { w.AckWait = time.Millisecond }},
		{"PriorityGroups", func(_ *streamConfig, w *consumerConfig) {
			w.PriorityPolicy, w.PriorityGroups = jetstream.PriorityPolicyOverflow, []string{"a"}
		}},
	} {
		if _, err := c.prepare(t, fmt.Sprint(i), bad.change); !errors.Is(err, sa.ErrInvalid) || !strings.Contains(err.Error(), bad.want) {
			t.Errorf("got %v, want %q", err, bad.want)
		}
	}
	sealed := c.tasks.CachedInfo().Config
	sealed.Sealed = true
	must(c.js.UpdateStream(t.Context(), sealed))
	if _, err := Open(t.Context(), c.nc, "q", Options{}); !errors.Is(err, sa.ErrInvalid) || !strings.Contains(err.Error(), "Sealed") {
		t.Errorf("a sealed stream: %v", err)
	}
}

func TestTightestSettingsWork(t *testing.T) {
	c := newFixture(t, 0)
	q := must(c.prepare(t, "tight", func(s *streamConfig, w *consumerConfig) {
		s.Storage, s.MaxMsgs, s.Discard, s.MaxMsgSize = jetstream.MemoryStorage, 2, jetstream.DiscardNew, 500
		s.MaxAge = leastMaxAge
		w.MaxDeliver, w.MaxRequestExpires, w.FilterSubject, w.MaxAckPending = maxDeliveries+1, pullWait, "sa.tight.>", 1
	}))
	host(t, q, bowl)
	if err := matchLocal(t.Context(), q.Objective(t.Context()), 4, 40); err != nil {
		t.Error(err)
	}
	if _, err := q.Objective(t.Context())(mat.NewVecDense(100, nil), seeds.Rand(1)); !errors.Is(err, ErrMessage) || !strings.Contains(err.Error(), "MaxMsgSize") {
		t.Errorf("a large task: %v", err)
	}
}

func TestServerWithLimits(t *testing.T) {
	c := newServer(t, `jetstream { limits { duplicate_window: "30s", max_ack_pending: 2, max_request_batch: 1 } }`)
	q := c.open(t, Options{})
	host(t, q, bowl)
	if err := matchLocal(t.Context(), q.Objective(t.Context()), 4, 40); err != nil {
		t.Error(err)
	}
}

func TestAnotherStreamIsNoWorker(t *testing.T) {
	c := newFixture(t, 200*time.Millisecond)
	must(c.js.CreateStream(t.Context(), streamConfig{Name: "log", Subjects: []string{"sa.*.ping"}}))
	if err := evaluate(t.Context(), c.Queue); !errors.Is(err, ErrNoWorker) || !strings.Contains(err.Error(), "another stream") {
		t.Errorf("got %v", err)
	}
}
