package sanats

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/sanats/internal/loopback"
)

const ackWait = 600 * time.Millisecond

func bowl(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	return mat.Dot(x, x) + 0.001*x.AtVec(0)*rng.NormFloat64() + 10*rng.NormFloat64(), nil
}

// TestMain doubles as a worker process, which prints a line for each evaluation.
func TestMain(m *testing.M) {
	mode := os.Getenv("SANATS_WORKER")
	if mode == "" {
		os.Exit(m.Run())
	}
	go func() { // it must not outlive the test
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(0)
	}()
	ctx := context.Background()
	q := must(Open(ctx, must(nats.Connect(os.Getenv("SANATS_URL"), nats.ReconnectWait(50*time.Millisecond))), "q", Options{}))
	if mode == "oracle" {
		panic(q.ServeOracle(ctx, problem.Kesten().Oracle))
	}
	panic(q.ServeObjective(ctx, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		if mode != "quick" {
			fmt.Println("evaluating")
			time.Sleep(must(time.ParseDuration(mode)))
		}
		return bowl(x, rng)
	}))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type cluster struct {
	*Queue
	server *server.Server
	dir    string
}

func newCluster(t *testing.T, patience time.Duration) *cluster {
	t.Parallel()
	c := &cluster{dir: t.TempDir()}
	c.server = must(loopback.Start(c.dir, loopback.AnyPort))
	t.Cleanup(func() { c.server.Shutdown() })
	nc := must(nats.Connect(c.server.ClientURL(), nats.ReconnectWait(50*time.Millisecond)))
	t.Cleanup(nc.Close)
	c.Queue = must(Open(t.Context(), nc, "q", Options{AckWait: ackWait, Patience: patience}))
	return c
}

// spawn starts a worker process, and sends it on began at each evaluation.
func (c *cluster) spawn(t *testing.T, mode string, began chan<- *os.Process) {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "SANATS_WORKER="+mode, "SANATS_URL="+c.server.ClientURL())
	cmd.Stderr = os.Stderr
	must(cmd.StdinPipe())
	lines := bufio.NewScanner(must(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	go func() {
		for lines.Scan() {
			began <- cmd.Process
		}
	}()
}

// host serves f in this process.
func (c *cluster) host(t *testing.T, f sa.Objective) {
	done := make(chan error)
	go func() { done <- c.ServeObjective(t.Context(), f) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Errorf("Serve: %v", err)
		}
	})
}

// evaluate compares one remote evaluation with a local one.
func (c *cluster) evaluate(ctx context.Context) error {
	run := func(f sa.Objective) (float64, error) {
		p := must(sa.NewMinimizer(nil, problem.Vec(3, 4), sa.Config{Src: rand.NewPCG(1, 2)}))
		q := must(p.Ask())[0]
		return f(q.X, q.Rand)
	}
	got, err := run(c.Objective(ctx))
	if want := must(run(bowl)); err == nil && got != want {
		err = fmt.Errorf("got %v, want %v", got, want)
	}
	return err
}

func TestMinimizeMatchesLocal(t *testing.T) {
	c := newCluster(t, 0)
	run := func(f sa.Objective, workers int) *sa.Result {
		return must(sa.Minimize(t.Context(), f, problem.Vec(3, 4), sa.Config{Src: rand.NewPCG(1, 2), Workers: workers}, sa.Settings{MaxEvaluations: 400}))
	}
	want := run(bowl, 1)
	for _, workers := range []int{1, 3, 8} {
		c.spawn(t, "quick", nil)
		if got := run(c.Objective(t.Context()), workers); !mat.Equal(got.X, want.X) || !got.Tuning.Common {
			t.Errorf("%d in flight: got %v with Common %t, want %v", workers, got.X, got.Tuning.Common, want.X)
		}
	}
}

func TestFindRootMatchesLocal(t *testing.T) {
	c := newCluster(t, 0)
	c.spawn(t, "oracle", nil)
	c.spawn(t, "oracle", nil)
	run := func(r sa.Oracle) *mat.VecDense {
		return must(sa.FindRoot(t.Context(), r, problem.Vec(20, 20), sa.Config{Src: rand.NewPCG(1, 2), Workers: 4}, sa.Settings{MaxEvaluations: 600})).X
	}
	if got, want := run(c.Oracle(t.Context())), run(problem.Kesten().Oracle); !mat.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if err := c.evaluate(t.Context()); !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "an Oracle and the other an Objective") {
		t.Errorf("an Objective on an Oracle's queue: %v", err)
	}
}

func TestKilledWorker(t *testing.T) {
	c, began, done := newCluster(t, 0), make(chan *os.Process, 8), make(chan error)
	c.spawn(t, "1h", began)
	go func() { done <- c.evaluate(t.Context()) }()
	if err := (<-began).Kill(); err != nil {
		t.Fatal(err)
	}
	c.spawn(t, "quick", nil)
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestLongEvaluationRunsOnce(t *testing.T) {
	c, began := newCluster(t, 0), make(chan *os.Process, 8)
	c.spawn(t, (4 * ackWait).String(), began)
	c.spawn(t, (4 * ackWait).String(), began)
	if err := c.evaluate(t.Context()); err != nil || len(began) != 1 {
		t.Errorf("%d evaluations, error %v", len(began), err)
	}
}

func TestBusyWorkerIsNotAbsent(t *testing.T) {
	c, done := newCluster(t, 500*time.Millisecond), make(chan error)
	c.host(t, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		time.Sleep(time.Second)
		return bowl(x, rng)
	})
	go func() { done <- c.evaluate(t.Context()) }()
	if err := errors.Join(c.evaluate(t.Context()), <-done); err != nil {
		t.Error(err)
	}
}

func TestServerRestart(t *testing.T) {
	c, began, done := newCluster(t, 8*time.Second), make(chan *os.Process, 8), make(chan error)
	c.spawn(t, "300ms", began)
	go func() { done <- c.evaluate(t.Context()) }()
	<-began
	port := c.server.Addr().(*net.TCPAddr).Port
	c.server.Shutdown()
	c.server.WaitForShutdown()
	time.Sleep(400 * time.Millisecond)
	c.server = must(loopback.Start(c.dir, port))
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestNoWorker(t *testing.T) {
	c := newCluster(t, 200*time.Millisecond)
	if err := c.evaluate(t.Context()); !errors.Is(err, ErrNoWorker) {
		t.Fatalf("got %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := c.evaluate(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
	// Neither abandoned task is evaluated.
	var calls atomic.Int32
	c.patience = time.Minute
	c.host(t, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		calls.Add(1)
		return bowl(x, rng)
	})
	if err := c.evaluate(t.Context()); err != nil || calls.Load() != 1 {
		t.Errorf("%d evaluations, error %v", calls.Load(), err)
	}
}

func TestFailures(t *testing.T) {
	c, rng := newCluster(t, 0), rand.New(rand.NewPCG(1, 2))
	c.host(t, func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
		switch x.AtVec(0) {
		case 1:
			return 0, errors.New("out of fuel")
		case 2:
			panic("out of bounds")
		}
		return math.NaN(), nil
	})
	f := c.Objective(t.Context())
	for x, want := range map[float64]string{1: "out of fuel", 2: "panic: out of bounds"} {
		if _, err := f(problem.Vec(x), rng); !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := f(mat.NewVecDense(1<<17, nil), rng); !errors.Is(err, ErrMessage) || !strings.Contains(err.Error(), "max_payload") {
		t.Errorf("a large task: %v", err)
	}
	must(c.js.Publish(t.Context(), c.subject("work"), []byte("junk with no inbox")))
	if _, err := decodeReply(must(c.exchange(t.Context(), []byte("junk"))), 1); !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "not a task") {
		t.Errorf("a junk task: %v", err)
	}
	if v, err := f(problem.Vec(3), rng); err != nil || !math.IsNaN(v) {
		t.Errorf("NaN must pass, for sa to step back: got %v, %v", v, err)
	}
}

func TestJunkReply(t *testing.T) {
	c := newCluster(t, 0)
	must(c.nc.Subscribe(c.subject("work"), func(m *nats.Msg) { _ = c.nc.Publish(m.Header.Get(replyHeader), []byte("junk")) }))
	if err := c.evaluate(t.Context()); !errors.Is(err, ErrMessage) {
		t.Errorf("got %v", err)
	}
}

func TestPoisonTask(t *testing.T) {
	c, done := newCluster(t, 0), make(chan error)
	go func() { done <- c.evaluate(t.Context()) }()
	consumer := must(c.js.Consumer(t.Context(), c.stream(), consumerName))
	for range maxDeliveries {
		if err := must(consumer.Next()).Nak(); err != nil {
			t.Fatal(err)
		}
	}
	c.host(t, bowl)
	if err := <-done; !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "died on this point") {
		t.Errorf("got %v", err)
	}
}

func TestOpenRefuses(t *testing.T) {
	c := newCluster(t, 0)
	for name, o := range map[string]Options{"a.b": {}, "": {}, "q": {AckWait: time.Hour}, "r": {Patience: -1}} {
		if _, err := Open(t.Context(), c.nc, name, o); !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("Open(%q, %v): %v", name, o, err)
		}
	}
}
