package sanats

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// Oracle returns the oracle that the queue's workers serve. Its calls end when
// ctx does, so give it the context of the run.
func (q *Queue) Oracle(ctx context.Context) sa.Oracle {
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		values, err := q.call(ctx, kindOracle, x, rng, y.Len())
		if err == nil {
			y.CopyVec(mat.NewVecDense(len(values), values))
		}
		return err
	}
}

// Objective is [Queue.Oracle] for an objective.
func (q *Queue) Objective(ctx context.Context) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		values, err := q.call(ctx, kindObjective, x, rng, 1)
		if err != nil {
			return 0, err
		}
		return values[0], nil
	}
}

func (q *Queue) call(ctx context.Context, kind byte, x *mat.VecDense, rng *rand.Rand, n int) ([]float64, error) {
	if ctx == nil || rng == nil || x == nil || x.IsEmpty() {
		return nil, invalid("a remote call needs a context, a point and a generator")
	}
	t := task{kind: kind, word: handOver(rng), timeout: q.timeout, x: mat.Col(nil, 0, x)}
	if kind == kindOracle && n != x.Len() { // as for sa.MinimizeSubjectTo
		t.width = n
	}
	data, err := q.exchange(ctx, t.encode())
	var values []float64
	if err == nil {
		values, err = decodeReply(data, n)
	}
	if err != nil {
		return nil, q.wrap(err)
	}
	return values, nil
}

// exchange queues a task and waits for its reply. If it gives up, workers drop the task.
func (q *Queue) exchange(ctx context.Context, data []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	inbox, reply := q.mailbox.expect()
	defer q.mailbox.forget(inbox)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The reply may come while the watch still waits for a server.
	failed := make(chan error, 1)
	go func() { failed <- (&watch{q: q, inbox: inbox, data: data}).run(ctx) }()
	select {
	case data := <-reply:
		return data, nil
	case err := <-failed:
		if len(reply) > 0 {
			return <-reply, nil
		}
		return nil, err
	}
}
