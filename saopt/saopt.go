// Package saopt makes [sa.Minimize] a method of gonum's optimize.Minimize.
package saopt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sa/sa"
)

// Method is an [optimize.Method] for a noisy Func. The zero value is ready to use.
//
// The location that optimize.Minimize returns is the estimate, never the
// luckiest point seen, and its F is the estimated value there. (With a
// Config.Schedule there is no such estimate, and F is the latest value.)
//
// optimize's default Converger ends a run after 100 major iterations without a
// better F, which under noise says nothing. So a major iteration here is a
// stretch that lengthens the run by a sixth, and a hundred
// of them never pass. Limit a run by FuncEvaluations or Runtime, or by a
// tolerance in Settings.
type Method struct {
	// Config is as for sa.Minimize, but for Workers and Maximize. Set
	// optimize.Settings.Concurrent instead of Workers.
	Config sa.Config
	// Settings is as for sa.Minimize. A Method cannot see optimize's limits,
	// so without a limit here it stops at a million evaluations at the latest.
	Settings sa.Settings

	result *sa.Result
	err    error
}

// Result returns that of the last run, with its interval. It is nil before one.
func (m *Method) Result() *sa.Result { return m.result }

// Uses implements [optimize.Method].
func (*Method) Uses(optimize.Available) (optimize.Available, error) { return optimize.Available{}, nil }

// Init implements [optimize.Method].
func (m *Method) Init(_, tasks int) int {
	m.result, m.err = nil, nil
	return tasks
}

// Status implements [optimize.Statuser].
func (m *Method) Status() (optimize.Status, error) {
	switch {
	case m.err != nil:
		return optimize.Failure, m.err
	case m.result == nil:
		return optimize.NotTerminated, nil
	case m.result.Status == sa.Converged:
		return optimize.MethodConverge, nil
	case m.result.Status == sa.EvaluationLimit:
		return optimize.FunctionEvaluationLimit, nil
	case m.result.Status == sa.StepLimit:
		return optimize.IterationLimit, nil
	}
	return optimize.Success, nil
}

// Run implements [optimize.Method].
func (m *Method) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	defer close(operation)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	l := &link{operation: operation, replies: make([]chan float64, len(tasks)), free: make(chan int, len(tasks))}
	for id := range tasks {
		l.replies[id] = make(chan float64, 1)
		l.free <- id
	}
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		l.route(result, cancel)
	}()

	m.result, m.err = m.minimize(ctx, l, slices.Clone(tasks[0].X))
	if m.result != nil {
		operation <- optimize.Task{ID: -1, Op: optimize.MajorIteration, Location: l.location(m.result)}
	}
	if ctx.Err() == nil {
		operation <- optimize.Task{ID: -1, Op: optimize.MethodDone, Location: tasks[0].Location}
	} else if errors.Is(m.err, context.Canceled) {
		m.err = nil // optimize ended the run
	}
	<-drained
}

func (m *Method) minimize(ctx context.Context, l *link, x0 []float64) (*sa.Result, error) {
	cfg, s := m.Config, m.Settings
	if cfg.Workers != 0 || cfg.Maximize {
		return nil, fmt.Errorf("saopt: %w: Config.Workers and Maximize do not apply; set optimize.Settings.Concurrent, or negate the function", sa.ErrInvalid)
	}
	if cfg.Workers = len(l.replies); s.MaxEvaluations == 0 && s.MaxSteps == 0 {
		s.MaxEvaluations = 1e6
	}
	due := 16
	s.Observers = append(slices.Clip(s.Observers), func(p *sa.Progress) (err error) {
		if n := p.Evaluations(); n >= due && !p.Done() {
			due = n + n/6
			_, err = l.call(optimize.MajorIteration, l.location(p.Result()))
		}
		return err
	})
	f := func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
		v, err := l.call(optimize.FuncEvaluation, &optimize.Location{X: mat.Col(nil, 0, x)})
		if err == nil {
			l.latest.Store(math.Float64bits(v))
		}
		return v, err
	}
	return sa.Minimize(ctx, f, mat.NewVecDense(len(x0), x0), cfg, s)
}

// link turns optimize's two channels into calls. At most one task is out for
// each ID, which is as many as the channels can hold.
type link struct {
	operation chan<- optimize.Task
	free      chan int
	replies   []chan float64 // closed once optimize has no more to say
	latest    atomic.Uint64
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
