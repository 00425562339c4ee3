package sanats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"
)

// documented returns the manual's server configuration, for the queue q, without
// the subject in one of its lists.
func documented(t *testing.T, list, subject string) string {
	page, err := os.ReadFile("../docs/cluster.md")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the manual is not in this copy of the module")
	}
	config := regexp.MustCompile("(?s)```conf\n(.*?)```").FindStringSubmatch(string(page))[1]
	config = strings.NewReplacer("engine", "q", "$CALLER_PASSWORD", "test", "$WORKER_PASSWORD", "test").Replace(config)
	if subject == "" {
		return config
	}
	at := regexp.MustCompile(`(?s)` + list + `[^\]]*?("` + regexp.QuoteMeta(subject) + `")`).FindStringSubmatchIndex(config)
	return config[:at[2]] + `"nothing"` + config[at[3]:]
}

const (
	callerPublish, callerSubscribe = `user: caller.*?publish`, `user: caller.*?subscribe`
	workerPublish, workerSubscribe = `user: worker.*?publish`, `user: worker.*?subscribe`
)

func (c *fixture) openAs(t *testing.T, user string, options ...nats.Option) (*Queue, error) {
	nc := connect(t, c.server.ClientURL(), append(options, nats.UserInfo(user, "test"))...)
	return Open(t.Context(), nc, "q", Options{AckWait: ackWait, Patience: 3 * time.Second})
}

// exercise needs every permission. Its first task is lost, and its second is slow.
func (c *fixture) exercise(t *testing.T) (evaluations int32, callerErr, workerErr error) {
	worker, err := c.openAs(t, "worker")
	if err != nil {
		return 0, nil, err
	}
	caller, err := c.openAs(t, "caller")
	if err != nil {
		return 0, err, nil
	}
	var calls atomic.Int32
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() {
		if lost, err := worker.consumer.Next(jetstream.FetchMaxWait(pullWait)); err == nil {
			_ = lost.Ack()
		}
		served <- worker.ServeObjective(ctx, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
			calls.Add(1)
			time.Sleep(2 * time.Second)
			return bowl(x, rng)
		})
	}()
	callerErr = evaluate(t.Context(), caller)
	stop()
	workerErr = <-served
	return calls.Load(), cmp.Or(callerErr, caller.lastViolation()), cmp.Or(workerErr, worker.lastViolation())
}

func TestDocumentedPermissionsSuffice(t *testing.T) {
	evaluations, callerErr, workerErr := newServer(t, documented(t, "", "")).exercise(t)
	if err := errors.Join(callerErr, workerErr); err != nil || evaluations != 1 {
		t.Errorf("%d evaluations, error %v", evaluations, err)
	}
}

func TestMissingPermissionIsNamed(t *testing.T) {
	t.Parallel()
	for name, list := range map[string]string{
		"caller publish": callerPublish, "caller subscribe": callerSubscribe, "worker publish": workerPublish, "worker subscribe": workerSubscribe,
	} {
		subjects := regexp.MustCompile(`(?s)` + list + `(.*?)\]`).FindStringSubmatch(documented(t, "", ""))[1]
		for _, quoted := range regexp.MustCompile(`"(.*?)"`).FindAllStringSubmatch(subjects, -1) {
			subject := quoted[1]
			t.Run(name+" "+subject, func(t *testing.T) {
				evaluations, callerErr, workerErr := newServer(t, documented(t, list, subject)).exercise(t)
				user, verb, _ := strings.Cut(name, " ")
				want := "needs permission to " + verb + ` to "` + strings.TrimSuffix(subject, ">")
				if list == callerPublish && subject == "_INBOX.>" {
					want = `to "_INBOX.` // the call only takes longer, and the server's notice is all
				}
				err := map[string]error{"caller": callerErr, "worker": workerErr}[user]
				if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), want) || evaluations > 2 {
					t.Errorf("%d evaluations; the caller got %v, and the worker %v", evaluations, callerErr, workerErr)
				}
			})
		}
	}
}

// The worker may not answer one of its callers, and its connection is denied something unrelated.
func TestOthersViolationsStopNothing(t *testing.T) {
	config := strings.Replace(documented(t, "", ""), `subscribe: ["_INBOX.>"]`, `subscribe: ["_INBOX.>", "private.>"]`, 1)
	c := newServer(t, config)
	worker, caller := must(c.openAs(t, "worker")), must(c.openAs(t, "caller"))
	var calls atomic.Int32
	host(t, worker, counted(&calls))
	must(0, evaluate(t.Context(), caller))
	must(0, errors.Join(worker.nc.Publish("other.business", nil), worker.nc.Flush()))
	private := must(c.openAs(t, "caller", nats.CustomInboxPrefix("private")))
	if err := evaluate(t.Context(), private); err == nil || !strings.Contains(err.Error(), `"private.>"`) {
		t.Errorf("with a forbidden inbox: %v", err)
	}
	if err := evaluate(t.Context(), caller); err != nil || calls.Load() != 2 {
		t.Errorf("%d evaluations, error %v", calls.Load(), err)
	}
}

// Such a worker answers pings, so only its own check keeps the caller from waiting.
func TestAllowResponsesIsNotEnough(t *testing.T) {
	config := strings.Replace(documented(t, workerPublish, "_INBOX.>"), `subscribe: ["_INBOX.>", `, "allow_responses: true\n"+`subscribe: ["_INBOX.>", `, 1)
	evaluations, callerErr, workerErr := newServer(t, config).exercise(t)
	if !errors.Is(workerErr, nats.ErrPermissionViolation) || !strings.Contains(fmt.Sprint(callerErr), "permission") || evaluations > 0 {
		t.Errorf("%d evaluations; the caller got %v, and the worker %v", evaluations, callerErr, workerErr)
	}
}

func TestOwnInboxPrefixes(t *testing.T) {
	// The four lists name inboxes in this order: the caller's two, then the worker's.
	config := documented(t, "", "")
	for _, prefix := range []string{"workers", "callers", "callers", "workers"} {
		config = strings.Replace(config, "_INBOX", prefix, 1)
	}
	c := newServer(t, config)
	worker, caller := must(c.openAs(t, "worker", nats.CustomInboxPrefix("workers"))), must(c.openAs(t, "caller", nats.CustomInboxPrefix("callers")))
	host(t, worker, bowl)
	if err := errors.Join(evaluate(t.Context(), caller), caller.lastViolation(), worker.lastViolation()); err != nil {
		t.Error(err)
	}
}
