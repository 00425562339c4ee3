// Package saopt makes [sa.Minimize] a method of gonum's optimize.Minimize.
package saopt

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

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
// Limit a run in Settings if you can, for then optimize.Minimize returns every
// error. If one of its own limits ends a run, it drops the method's error: call
// [Method.Status] to learn whether the estimate blew up or the last checkpoint
// failed.
//
// optimize's default Converger ends a run after 100 major iterations without a
// better F, which under noise says nothing. So a major iteration here is a
// stretch that adds a sixth to the evaluations, or a quarter to the time if that
// comes first, and a hundred of them never pass. optimize checks Runtime only
// then, so a run may exceed it by a quarter and one evaluation.
//
// A Func cannot return [sa.ErrSkip]. To skip an evaluation it returns NaN, which
// works unless there is a Config.Schedule.
type Method struct {
	// Config is as for sa.Minimize, except that Workers and Maximize are refused. Set
	// optimize.Settings.Concurrent instead of Workers, also for Async.
	Config sa.Config
	// Settings is as for sa.Minimize. A Method cannot see optimize's limits,
	// so without a limit here it stops at a million evaluations at the latest.
	Settings sa.Settings

	result *sa.Result
	err    error
}

// Result returns the result of the last run, with the interval for the location
// of the minimum. It is nil before the first run.
func (m *Method) Result() *sa.Result { return m.result }

// Uses implements [optimize.Method].
func (*Method) Uses(optimize.Available) (optimize.Available, error) { return optimize.Available{}, nil }

// Init implements [optimize.Method].
func (m *Method) Init(_, tasks int) int {
	m.result, m.err = nil, nil
	return tasks
}

// Status implements [optimize.Statuser]. It returns the error of the last run,
// also if optimize.Minimize did not.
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
	l := newLink(operation, len(tasks))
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
	} else { // optimize ended the run
		m.err = withoutCancel(m.err)
		if m.err != nil && m.result != nil {
			m.result.Status = sa.Failed
		}
	}
	<-drained
}

// withoutCancel returns what else went wrong in a run that was canceled.
func withoutCancel(err error) error {
	if !errors.Is(err, context.Canceled) {
		return err
	}
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return withoutCancel(errors.Unwrap(err))
	}
	var rest []error
	for _, e := range joined.Unwrap() {
		rest = append(rest, withoutCancel(e))
	}
	return errors.Join(rest...)
}

func (m *Method) minimize(ctx context.Context, l *link, x0 []float64) (*sa.Result, error) {
	cfg, s := m.Config, m.Settings
	if cfg.Workers != 0 || cfg.Maximize {
		return nil, fmt.Errorf("saopt: %w: Config.Workers and Maximize do not apply; set optimize.Settings.Concurrent, or negate the function", sa.ErrInvalid)
	}
	cfg.Workers = len(l.replies)
	if s.MaxEvaluations == 0 && s.MaxSteps == 0 {
		s.MaxEvaluations = 1e6
	}
	majors := newMajors(l, x0)
	s.Observers = append(slices.Clip(s.Observers), majors.observe)
	f := func(x *mat.VecDense, _ *rand.Rand) (float64, error) {
		v, err := l.evaluate(x)
		if err == nil {
			majors.tick()
		}
		return v, err
	}
	if _, ok := cfg.Schedule.(sa.Constant); ok {
		return minimizeUntilBlowUp(ctx, f, mat.NewVecDense(len(x0), x0), cfg, s)
	}
	return sa.Minimize(ctx, f, mat.NewVecDense(len(x0), x0), cfg, s)
}

// minimizeUntilBlowUp is sa.Minimize with a Schedule, but ends as soon as the
// path blows up, so that optimize gets the error. That suits only constant steps:
// with shrinking ones, the path may come back.
func minimizeUntilBlowUp(ctx context.Context, f sa.Objective, x0 mat.Vector, cfg sa.Config, s sa.Settings) (*sa.Result, error) {
	kw, err := sa.NewKieferWolfowitz(f, x0, sa.Differences{Width: sa.Power{Gain: 1, Decay: 1.0 / 3}}, cfg)
	if err != nil {
		return nil, err
	}
	p, err := sa.NewPolyakRuppert(kw, sa.Averaging{})
	if err != nil {
		return nil, err
	}
	s.Observers = append(slices.Clip(s.Observers), func(*sa.Progress) error {
		if _, err := sa.Report(kw, sa.Settings{}); err != nil {
			return sa.ErrStop // and Run reports the blow-up
		}
		return nil
	})
	return sa.Run(ctx, p, s)
}
