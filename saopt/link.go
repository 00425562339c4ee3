package saopt

import (
	"context"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sa/sa"
)

// link turns optimize's two channels into calls. At most one task is out for
// each ID, which is as many as the channels can hold.
type link struct {
	operation chan<- optimize.Task
	free      chan int
	replies   []chan float64 // closed once optimize has no more to say
	latest    atomic.Uint64  // the bits of the last finite value
}

func newLink(operation chan<- optimize.Task, tasks int) *link {
	l := &link{operation: operation, replies: make([]chan float64, tasks), free: make(chan int, tasks)}
	for id := range tasks {
		l.replies[id] = make(chan float64, 1)
		l.free <- id
	}
	l.latest.Store(math.Float64bits(math.Inf(1))) // optimize's own F before any value
	return l
}

func (l *link) call(op optimize.Operation, at *optimize.Location) (float64, error) {
	id := <-l.free
	defer func() { l.free <- id }()
	l.operation <- optimize.Task{ID: id, Op: op, Location: at}
	if v, ok := <-l.replies[id]; ok {
		return v, nil
	}
	return 0, context.Canceled
}

func (l *link) evaluate(x *mat.VecDense) (float64, error) {
	v, err := l.call(optimize.FuncEvaluation, &optimize.Location{X: mat.Col(nil, 0, x)})
	if err == nil && !math.IsNaN(v) && !math.IsInf(v, 0) {
		l.latest.Store(math.Float64bits(v))
	}
	return v, err
}

// route hands out optimize's answers until there are no more.
func (l *link) route(result <-chan optimize.Task, stop func()) {
	for task := range result {
		if task.Op == optimize.PostIteration {
			stop()
		} else if task.ID >= 0 {
			l.replies[task.ID] <- task.F
		}
	}
	for _, reply := range l.replies {
		close(reply)
	}
}

func (l *link) location(res *sa.Result) *optimize.Location {
	at := &optimize.Location{X: mat.Col(nil, 0, res.X), F: math.Float64frombits(l.latest.Load())}
	if res.Value != nil {
		at.F = res.Value.Mean
	}
	return at
}
