package sanats

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/sanats/internal/loopback"
)

var (
	trials       = flag.Int("trials", 0, "runs of TestTrial, of about half a minute each")
	trialAckWait = flag.Duration("ackwait", 2*time.Second, "Options.AckWait while servers are killed")
)

// node is a server in a process of its own, so that it can die without warning.
type node struct {
	Dir         string
	Port, Index int
	Routes      []int // nil for a lone server
	cmd         *exec.Cmd
}

func runNode(description string) {
	var n node
	must(0, json.Unmarshal([]byte(description), &n))
	if n.Routes == nil {
		must(loopback.Start(n.Dir, n.Port))
	} else {
		must(loopback.Join(n.Dir, n.Port, n.Index, n.Routes))
	}
	select {}
}

func (n *node) url() string { return fmt.Sprint("nats://127.0.0.1:", n.Port) }

func (n *node) start(t *testing.T) {
	n.cmd = exec.Command(os.Args[0])
	n.cmd.Env, n.cmd.Stderr = append(os.Environ(), "SANATS_NODE="+string(must(json.Marshal(n)))), os.Stderr
	must(n.cmd.StdinPipe())
	must(0, n.cmd.Start())
	await(t, "a server", func() bool {
		nc, err := nats.Connect(n.url())
		nc.Close()
		return err == nil
	})
}

func (n *node) kill() { _, _ = n.cmd.Process.Kill(), n.cmd.Wait() }

// startNodes returns a lone server, or a cluster.
func startNodes(t *testing.T, count int) []*node {
	ports, listeners := make([]int, 2*count), make([]net.Listener, 2*count)
	for i := range ports {
		listeners[i] = must(net.Listen("tcp", "127.0.0.1:0"))
		ports[i] = listeners[i].Addr().(*net.TCPAddr).Port
	}
	nodes := make([]*node, count)
	for i := range nodes {
		nodes[i] = &node{Dir: t.TempDir(), Port: ports[i], Index: i}
		if count > 1 {
			nodes[i].Routes = ports[count:]
		}
	}
	for _, l := range listeners {
		must(0, l.Close())
	}
	for _, n := range nodes {
		n.start(t)
		t.Cleanup(n.kill)
	}
	return nodes
}

// leader waits until every replica is up to date, and returns the stream's leader.
func (q *Queue) leader(t *testing.T) (index int) {
	t.Helper()
	whole := func(c *jetstream.ClusterInfo) bool {
		return c == nil || c.Leader != "" && !slices.ContainsFunc(c.Replicas, func(p *jetstream.PeerInfo) bool { return !p.Current || p.Offline })
	}
	await(t, "the replicas", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), requestTimeout)
		defer cancel()
		s, err := q.js.Stream(ctx, q.stream())
		if err != nil || !whole(s.CachedInfo().Cluster) {
			return false
		}
		if c := s.CachedInfo().Cluster; c != nil {
			index, _ = strconv.Atoi(c.Leader) // 0 for a lone server, whose name is random
		}
		c, err := s.Consumer(ctx, consumerName)
		return err == nil && whole(c.CachedInfo().Cluster)
	})
	return index
}

// trial makes a run of so many tasks on eight workers, which are spread over the
// nodes. Meanwhile it kills and restarts so many nodes in turn, from the stream's
// leader on. With failover, each stays down until the run has gone on without it.
func trial(t *testing.T, nodes []*node, tasks, kills int, failover bool) {
	open := func(i int) *Queue {
		return must(Open(t.Context(), connect(t, nodes[i%len(nodes)].url()), "q", Options{Replicas: len(nodes), AckWait: *trialAckWait}))
	}
	q := open(0)
	var evaluations atomic.Int32
	for i := range 8 {
		host(t, open(i), counted(&evaluations))
	}
	// The run may not get ahead of the faults.
	var begun, allowed atomic.Int32
	remote, done := q.Objective(t.Context()), make(chan error, 1)
	go func() {
		done <- matchLocal(t.Context(), func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
			for n := begun.Add(1); n > allowed.Load() && sleep(t.Context(), 10*time.Millisecond) == nil; {
			}
			return remote(x, rng)
		}, 16, tasks)
	}()
	reach := func(n int) {
		await(t, fmt.Sprint("task ", n), func() bool { return int(begun.Load()) >= n || len(done) > 0 })
	}
	first, share := q.leader(t), tasks/kills
	for k := range kills {
		allowed.Store(int32((k + 1) * share))
		reach(k*share + share/4)
		victim := nodes[(first+k)%len(nodes)]
		victim.kill()
		if failover {
			reach(k*share + 3*share/4)
		}
		victim.start(t)
		if k < kills-1 {
			q.leader(t)
		}
	}
	allowed.Store(int32(tasks))
	await(t, "the end of the run", func() bool { return len(done) > 0 })
	if err := <-done; err != nil {
		t.Error(err)
	}
	t.Logf("%d tasks took %d evaluations", tasks, evaluations.Load())
}

func TestTrial(t *testing.T) {
	if *trials == 0 {
		t.Skip("it needs -trials; TestLeaderIsKilled is the short version")
	}
	for i := range *trials {
		t.Run(strconv.Itoa(i), func(t *testing.T) { trial(t, startNodes(t, 3), 6000, 3, i%2 == 0) })
	}
}

func TestLeaderIsKilled(t *testing.T) {
	t.Parallel()
	trial(t, startNodes(t, 3), 800, 1, true)
}

func TestLoneServerIsKilled(t *testing.T) {
	t.Parallel()
	trial(t, startNodes(t, 1), 2000, 2, false)
}

func TestOneReplicaInACluster(t *testing.T) {
	t.Parallel()
	const tasks = 500
	nodes := startNodes(t, 3)
	open := func(i int, o Options) *Queue { return must(Open(t.Context(), connect(t, nodes[i%3].url()), "q", o)) }
	home := open(0, Options{}).leader(t)
	q, hasty := open(home+1, Options{}), open(home+1, Options{Patience: 300 * time.Millisecond})
	for range 4 {
		host(t, open(home+2, Options{}), bowl)
	}
	// A task that a worker dropped would be stored again.
	if err := matchLocal(t.Context(), q.Objective(t.Context()), 8, tasks); err != nil || q.stored(t) != tasks {
		t.Errorf("%d tasks were stored as %d, error %v", tasks, q.stored(t), err)
	}
	nodes[home].kill()
	if err := evaluate(t.Context(), hasty); !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrNoWorker) {
		t.Errorf("with the stream offline: %v", err)
	}
	nodes[home].start(t)
	if err := evaluate(t.Context(), open(home+1, Options{})); err != nil {
		t.Errorf("with the stream back: %v", err)
	}
}
