package sanats

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

// Oracle returns the oracle that the queue's workers serve. Its calls end when
// ctx does, so give it the context of the run.
func (q *Queue) Oracle(ctx context.Context) sa.Oracle {
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		t := task{kind: kindOracle, x: coordinates(x)}
		if y.Len() != len(t.x) { // as for sa.MinimizeSubjectTo
			t.width = y.Len()
		}
		values, err := q.call(ctx, t, rng, y.Len())
		if err == nil {
			y.CopyVec(mat.NewVecDense(len(values), values))
		}
		return err
	}
}

// Objective is [Queue.Oracle] for an objective.
func (q *Queue) Objective(ctx context.Context) sa.Objective {
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		return q.cost(ctx, task{kind: kindObjective, x: coordinates(x)}, rng)
	}
}

// Func is [Queue.Oracle] for [tune.Run]. A setting travels with its names, so
// the workers need no list of parameters.
func (q *Queue) Func(ctx context.Context) tune.Func {
	return func(v tune.Values, rng *rand.Rand) (float64, error) {
		t := task{kind: kindFunc, names: slices.Sorted(maps.Keys(v))}
		for _, name := range t.names {
			t.x = append(t.x, v[name])
		}
		return q.cost(ctx, t, rng)
	}
}

func coordinates(x *mat.VecDense) []float64 {
	if x == nil || x.IsEmpty() {
		return nil
	}
	return mat.Col(nil, 0, x)
}

func (q *Queue) cost(ctx context.Context, t task, rng *rand.Rand) (float64, error) {
	values, err := q.call(ctx, t, rng, 1)
	if err != nil {
		return 0, err
	}
	return values[0], nil
}

// call returns the n values that a worker gives for the task.
func (q *Queue) call(ctx context.Context, t task, rng *rand.Rand, n int) ([]float64, error) {
	if ctx == nil || rng == nil || len(t.x) == 0 {
		return nil, invalid("a remote call needs a context, a point and a generator")
	}
	t.word, t.timeout = handOver(rng), q.timeout
	data, err := q.exchange(ctx, t.encode())
	if err != nil {
		return nil, q.wrap(err)
	}
	values, err := decodeReply(data, n)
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
