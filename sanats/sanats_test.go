package sanats

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
	"github.com/sa/sa/sanats/internal/loopback"
	"github.com/sa/sa/tune"
)

const ackWait = 600 * time.Millisecond

func bowl(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	return mat.Dot(x, x) + 0.001*x.AtVec(0)*rng.NormFloat64() + 10*rng.NormFloat64(), nil
}

// TestMain doubles as a server process, and as a worker process that prints a
// line for each evaluation.
func TestMain(m *testing.M) {
	mode, node := os.Getenv("SANATS_WORKER"), os.Getenv("SANATS_NODE")
	if mode == "" && node == "" {
		must(0, flag.Set("test.parallel", "100")) // the tests mostly wait
		os.Exit(m.Run())
	}
	go func() { // it must not outlive the test
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(0)
	}()
	if node != "" {
		runNode(node)
	}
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

// fixture is a queue on one server in this process.
type fixture struct {
	*Queue
	server *server.Server
	dir    string
}

// newServer returns a fixture with no queue yet.
func newServer(t *testing.T, config string) *fixture {
	t.Parallel()
	c := &fixture{dir: t.TempDir()}
	c.server = must(loopback.Configure(c.dir, config))
	t.Cleanup(func() { c.server.Shutdown() })
	return c
}

func newFixture(t *testing.T, patience time.Duration) *fixture {
	c := newServer(t, "jetstream: enabled")
	c.Queue = c.open(t, Options{AckWait: ackWait, Patience: patience})
	return c
}

func connect(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	nc := must(nats.Connect(url, append([]nats.Option{nats.ReconnectWait(50 * time.Millisecond), nats.MaxReconnects(-1), quiet}, options...)...))
	t.Cleanup(nc.Close)
	return nc
}

// open opens the queue on a connection of its own.
func (c *fixture) open(t *testing.T, o Options, options ...nats.Option) *Queue {
	return must(Open(t.Context(), connect(t, c.server.ClientURL(), options...), "q", o))
}

// stop shuts the server down until restart is called.
func (c *fixture) stop() (restart func()) {
	port := c.server.Addr().(*net.TCPAddr).Port
	c.server.Shutdown()
	c.server.WaitForShutdown()
	return func() { c.server = must(loopback.Start(c.dir, port)) }
}

// await polls until ready is true.
func await(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for began := time.Now(); !ready(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > 90*time.Second {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// counted is bowl, and counts its calls.
func counted(calls *atomic.Int32) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		calls.Add(1)
		return bowl(x, rng)
	}
}

func minimize(ctx context.Context, f sa.Objective, workers, evaluations int) (*sa.Result, error) {
	return sa.Minimize(ctx, f, problem.Vec(3, 4), sa.Config{Src: seeds.Source(1), Workers: workers}, sa.Settings{MaxEvaluations: evaluations})
}

// matchLocal compares a run on f with a local one on bowl.
func matchLocal(ctx context.Context, f sa.Objective, workers, evaluations int) error {
	got, err := minimize(ctx, f, workers, evaluations)
	if want := must(minimize(context.Background(), bowl, 1, evaluations)); err == nil && (!mat.Equal(got.X, want.X) || got.Tuning.Common != want.Tuning.Common) {
		err = fmt.Errorf("got %v, want %v", got, want)
	}
	return err
}

// spawn starts a worker process, and sends it on began at each evaluation.
func (c *fixture) spawn(t *testing.T, mode string, began chan<- *os.Process) {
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
func host(t *testing.T, q *Queue, f sa.Objective) {
	done := make(chan error)
	go func() { done <- q.ServeObjective(t.Context(), f) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Errorf("Serve: %v", err)
		}
	})
}

// evaluate compares one remote evaluation with a local one.
func evaluate(ctx context.Context, q *Queue) error {
	run := func(f sa.Objective) (float64, error) {
		p := must(sa.NewMinimizer(nil, problem.Vec(3, 4), sa.Config{Src: seeds.Source(1)}))
		query := must(p.Ask())[0]
		return f(query.X, query.Rand)
	}
	got, err := run(q.Objective(ctx))
	if want := must(run(bowl)); err == nil && got != want {
		err = fmt.Errorf("got %v, want %v", got, want)
	}
	return err
}

func TestMinimizeMatchesLocal(t *testing.T) {
	c := newFixture(t, 0)
	for _, workers := range []int{1, 3, 8} {
		c.spawn(t, "quick", nil)
		if err := matchLocal(t.Context(), c.Objective(t.Context()), workers, 400); err != nil {
			t.Errorf("%d in flight: %v", workers, err)
		}
	}
}

func TestFindRootMatchesLocal(t *testing.T) {
	c := newFixture(t, 0)
	c.spawn(t, "oracle", nil)
	c.spawn(t, "oracle", nil)
	run := func(r sa.Oracle) *mat.VecDense {
		return must(sa.FindRoot(t.Context(), r, problem.Vec(20, 20), sa.Config{Src: seeds.Source(1), Workers: 4}, sa.Settings{MaxEvaluations: 600})).X
	}
	if got, want := run(c.Oracle(t.Context())), run(problem.Kesten().Oracle); !mat.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if err := evaluate(t.Context(), c.Queue); !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "an Oracle and the other an Objective") {
		t.Errorf("an Objective on an Oracle's queue: %v", err)
	}
}

// An observation is longer than the point.
func TestMinimizeSubjectToMatchesLocal(t *testing.T) {
	c := newFixture(t, 0)
	measure := func(y, x *mat.VecDense, rng *rand.Rand) error {
		y.SetVec(0, mat.Dot(x, x)+rng.NormFloat64())
		y.SetVec(1, x.AtVec(0)+rng.NormFloat64())
		return nil
	}
	go func() { _ = c.ServeOracle(t.Context(), measure) }()
	run := func(f sa.Oracle) *mat.VecDense {
		cfg := sa.Config{Src: seeds.Source(1), Workers: 4}
		return must(sa.MinimizeSubjectTo(t.Context(), f, []sa.Constraint{sa.AtLeast(1)}, problem.Vec(3), cfg, sa.Settings{MaxEvaluations: 200})).X
	}
	if got, want := run(c.Oracle(t.Context())), run(measure); !mat.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTuningMatchesLocal(t *testing.T) {
	c := newFixture(t, 0)
	const odd = "cache\tsize, in µs"
	bench := func(v tune.Values, rng *rand.Rand) (float64, error) {
		if v["threads"] > 14 {
			return 0, sa.ErrSkip
		}
		return 100/v["threads"] + v["threads"] + math.Abs(math.Log(v[odd])) + rng.NormFloat64(), nil
	}
	go func() { _ = c.ServeFunc(t.Context(), bench) }()
	run := func(f tune.Func, workers int) *tune.Result {
		cfg := tune.Config{Params: []tune.Param{tune.Int("threads", 1, 16), tune.Log(odd, 0.01, 10)}, Src: seeds.Source(1)}
		return must(tune.Run(t.Context(), f, cfg, tune.Settings{Runs: 30, Workers: workers}))
	}
	if got, want := run(c.Func(t.Context()), 4), run(bench, 4); got.String() != want.String() || !maps.Equal(got.Best, want.Best) {
		t.Errorf("got %v, want %v", got, want)
	}
	if err := evaluate(t.Context(), c.Queue); !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "a tune.Func and the other an Objective") {
		t.Errorf("an Objective on a tuning's queue: %v", err)
	}
}

func TestKilledWorker(t *testing.T) {
	c, began, done := newFixture(t, 0), make(chan *os.Process, 8), make(chan error)
	c.spawn(t, "1h", began)
	go func() { done <- evaluate(t.Context(), c.Queue) }()
	if err := (<-began).Kill(); err != nil {
		t.Fatal(err)
	}
	c.spawn(t, "quick", nil)
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestLongEvaluationRunsOnce(t *testing.T) {
	c, began := newFixture(t, 0), make(chan *os.Process, 8)
	c.spawn(t, (4 * ackWait).String(), began)
	c.spawn(t, (4 * ackWait).String(), began)
	if err := evaluate(t.Context(), c.Queue); err != nil || len(began) != 1 {
		t.Errorf("%d evaluations, error %v", len(began), err)
	}
}

func TestBusyWorkerIsNotAbsent(t *testing.T) {
	c, done := newFixture(t, 500*time.Millisecond), make(chan error)
	host(t, c.Queue, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		time.Sleep(time.Second)
		return bowl(x, rng)
	})
	go func() { done <- evaluate(t.Context(), c.Queue) }()
	if err := errors.Join(evaluate(t.Context(), c.Queue), <-done); err != nil {
		t.Error(err)
	}
}

func TestNoWorker(t *testing.T) {
	c := newFixture(t, 200*time.Millisecond)
	if err := evaluate(t.Context(), c.Queue); !errors.Is(err, ErrNoWorker) {
		t.Fatalf("got %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := evaluate(ctx, c.Queue); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
	// Neither abandoned task is evaluated.
	var calls atomic.Int32
	host(t, c.open(t, Options{}), counted(&calls))
	if err := evaluate(t.Context(), c.open(t, Options{})); err != nil || calls.Load() != 1 {
		t.Errorf("%d evaluations, error %v", calls.Load(), err)
	}
}

func TestFailures(t *testing.T) {
	c, rng := newFixture(t, 0), seeds.Rand(1)
	host(t, c.Queue, func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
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
	c := newFixture(t, 0)
	must(c.nc.Subscribe(c.subject("work"), func(m *nats.Msg) { _ = c.nc.Publish(m.Header.Get(replyHeader), []byte("junk")) }))
	if err := evaluate(t.Context(), c.Queue); !errors.Is(err, ErrMessage) {
		t.Errorf("got %v", err)
	}
}

func TestPoisonTask(t *testing.T) {
	c, done := newFixture(t, 0), make(chan error)
	go func() { done <- evaluate(t.Context(), c.Queue) }()
	consumer := must(c.js.Consumer(t.Context(), c.stream(), consumerName))
	for range maxDeliveries {
		if err := must(consumer.Next()).Nak(); err != nil {
			t.Fatal(err)
		}
	}
	host(t, c.Queue, bowl)
	if err := <-done; !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "died on this point") {
		t.Errorf("got %v", err)
	}
}

func TestSkip(t *testing.T) {
	c := newFixture(t, 0)
	flaky := func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		if rng.IntN(10) == 0 {
			return 0, fmt.Errorf("the solver crashed: %w", sa.ErrSkip)
		}
		return bowl(x, rng)
	}
	host(t, c.Queue, flaky)
	got, want := must(minimize(t.Context(), c.Objective(t.Context()), 4, 400)), must(minimize(t.Context(), flaky, 1, 400))
	if !mat.Equal(got.X, want.X) || got.Skipped != want.Skipped || got.Skipped == 0 {
		t.Errorf("got %v with %d skipped, want %v with %d", got, got.Skipped, want, want.Skipped)
	}

	broken := must(Open(t.Context(), c.nc, "broken", Options{}))
	go func() {
		_ = broken.ServeOracle(t.Context(), func(_, _ *mat.VecDense, _ *rand.Rand) error { return fmt.Errorf("no licence: %w", sa.ErrSkip) })
	}()
	res, err := sa.FindRoot(t.Context(), broken.Oracle(t.Context()), problem.Vec(1), sa.Config{}, sa.Settings{MaxEvaluations: 1000})
	if !errors.Is(err, sa.ErrSkip) || !errors.Is(err, ErrRemote) || !strings.Contains(err.Error(), "no licence") || res.Evaluations > 200 {
		t.Errorf("a function that always fails: %v, %v", res, err)
	}
}

// One evaluation lasts until most of the others are done, which only Async allows.
func TestAsync(t *testing.T) {
	c, most := newFixture(t, 0), make(chan struct{})
	var calls atomic.Int32
	for range 4 {
		host(t, c.Queue, func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
			switch calls.Add(1) {
			case 100:
				select {
				case <-most:
				case <-time.After(30 * time.Second):
					return 0, errors.New("the others waited")
				}
			case 300:
				close(most)
			}
			return bowl(x, rng)
		})
	}
	res, err := sa.Minimize(t.Context(), c.Objective(t.Context()), problem.Vec(3, 4), sa.Config{Workers: 4, Async: true}, sa.Settings{MaxEvaluations: 400})
	if err != nil || res.Evaluations != 400 {
		t.Errorf("%v, %v", res, err)
	}
}

// Callers and workers of different releases share a queue.
func TestWireIsStable(t *testing.T) {
	const word, one = "\x07\x00\x00\x00\x00\x00\x00\x00", "\x00\x00\x00\x00\x00\x00\xf0\x3f"
	const setting = "\x03T" + word + word + word + one + word
	for wire, want := range map[string]task{
		"\x01f" + word + one:               {kindObjective, 7, 0, 0, []float64{1}, nil},
		"\x02R" + word + word + word + one: {kindOracle, 7, 7, 7, []float64{1}, nil},
		setting + "threads":                {kindFunc, 7, 7, 7, []float64{1}, []string{"threads"}},
	} {
		if got, err := decodeTask([]byte(wire)); err != nil || !reflect.DeepEqual(got, want) || string(want.encode()) != wire {
			t.Errorf("%q: %v, %v", wire, got, err)
		}
	}
	for _, wire := range []string{"", "\x01f" + word, "\x02f" + word + word + word, "\x02R" + word + word + one + one, "\x03f" + word + word + one, setting + "thread", setting + "threads?"} {
		if _, err := decodeTask([]byte(wire)); !errors.Is(err, ErrMessage) {
			t.Errorf("%q: %v", wire, err)
		}
	}
	if y, e := encodeReply([]float64{1}, nil), encodeReply(nil, errors.New("no")); string(y) != "\x01y"+one || string(e) != "\x01!no" {
		t.Errorf("replies %q and %q", y, e)
	}
}

func TestForgottenQueueUnsubscribes(t *testing.T) {
	c := newFixture(t, 0)
	before := c.nc.NumSubscriptions()
	must(Open(t.Context(), c.nc, "q", Options{}))
	await(t, "the subscription to end", func() bool { runtime.GC(); return c.nc.NumSubscriptions() == before })
	runtime.KeepAlive(c)
}
