// Demo minimises a slow, noisy function on workers behind a NATS queue.
//
// By default it starts a server and eight workers of its own. With -server it
// uses an existing cluster, where -serve makes it a worker alone, and
// -workers=0 a caller alone.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/sanats"
	"github.com/sa/sa/sanats/internal/loopback"
)

var (
	url      = flag.String("server", "", "URL of a NATS cluster with JetStream; empty starts one on loopback")
	workers  = flag.Int("workers", 8, "workers to run in this program")
	replicas = flag.Int("replicas", 0, "servers that keep the queue, if it is new")
	serve    = flag.Bool("serve", false, "only serve, until interrupted")
)

func simulate(x *mat.VecDense, rng *rand.Rand) (float64, error) {
	time.Sleep(2 * time.Millisecond)
	a, b := x.AtVec(0)-1+rng.NormFloat64(), x.AtVec(0)+x.AtVec(1)-3+rng.NormFloat64()
	return a*a + b*b, nil
}

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() (err error) {
	if *workers < 0 || *serve && (*url == "" || *workers == 0) {
		return errors.New("-workers must not be negative, and -serve needs -server and a worker")
	}
	if *url == "" {
		dir, failed := os.MkdirTemp("", "sanats")
		if failed != nil {
			return failed
		}
		defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
		s, failed := loopback.Start(dir, loopback.AnyPort)
		if failed != nil {
			return failed
		}
		defer s.Shutdown()
		*url = s.ClientURL()
	}
	nc, err := nats.Connect(*url, nats.MaxReconnects(-1))
	if err != nil {
		return err
	}
	defer nc.Close()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	q, err := sanats.Open(ctx, nc, "demo", sanats.Options{Replicas: *replicas})
	if err != nil {
		return err
	}
	var wg sync.WaitGroup
	failures := make([]error, *workers)
	for i := range failures {
		wg.Go(func() { failures[i] = q.ServeObjective(ctx, simulate) })
	}
	if !*serve {
		err = minimize(ctx, q)
		stop()
	}
	wg.Wait()
	return errors.Join(append(failures, err)...)
}

func minimize(ctx context.Context, q *sanats.Queue) error {
	res, err := sa.Minimize(ctx, q.Objective(ctx), mat.NewVecDense(2, nil),
		sa.Config{Workers: 16, Src: rand.NewPCG(1, 2)},
		sa.Settings{MaxEvaluations: 4000, Observers: []sa.Observer{sa.PrintProgress(os.Stderr, 0)}})
	if err != nil {
		return err
	}
	fmt.Printf("minimum at %.3f, exactly [1 2], after %d remote evaluations\n", res.X.RawVector().Data, res.Evaluations)
	return nil
}
