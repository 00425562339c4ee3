package saopt_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/saopt"
)

// noisy has its minimum, 3, at (1, 2). Its noise is a hash of x, so the order
// of concurrent calls does not matter.
func noisy(x []float64) float64 {
	noise := rand.New(rand.NewPCG(seeds.Shifted(math.Float64bits(x[0])), math.Float64bits(x[1]))).NormFloat64()
	return noiseless(x) + noise
}

func noiseless(x []float64) float64 { return 3 + (x[0]-1)*(x[0]-1) + (x[1]-2)*(x[1]-2) }

func Example() {
	problem := optimize.Problem{Func: noisy}
	method := &saopt.Method{Config: sa.Config{Src: rand.NewPCG(1, 2)}, Settings: sa.Settings{MaxEvaluations: 20000}}
	res, err := optimize.Minimize(problem, []float64{9, 9}, nil, method)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.0f, f = %.0f, %v\n", res.X, res.F, res.Status)
	// Output: x = [1 2], f = 3, FunctionEvaluationLimit
}

func minimize(t *testing.T, f func([]float64) float64, s *optimize.Settings, m *saopt.Method) (*optimize.Result, error) {
	t.Helper()
	m.Config.Src = seeds.Source(1)
	res, err := optimize.Minimize(optimize.Problem{Func: f}, []float64{9, 9}, s, m)
	// A goroutine takes a moment to vanish after its last statement.
	stacks := make([]byte, 1<<20)
	for try := 0; ; try++ {
		all := string(stacks[:runtime.Stack(stacks, true)])
		if !strings.Contains(all, "sa/saopt.") && !strings.Contains(all, "gonum/optimize.") {
			return res, err
		}
		time.Sleep(time.Millisecond)
		if try == 5000 {
			t.Fatalf("goroutines are left:\n%s", all)
		}
	}
}

func TestMatchesMinimizeAtAnyConcurrency(t *testing.T) {
	s, at := sa.Settings{MaxEvaluations: 2000}, mat.NewVecDense(2, []float64{1, 1})
	for name, cfg := range map[string]sa.Config{
		"plain":    {},
		"constant": {Schedule: sa.Constant(0.1)},
		"options":  {Scale: at, History: []sa.Sample{{X: at, Y: []float64{4}}}, Logger: slog.New(slog.DiscardHandler)},
	} {
		cfg.Src = seeds.Source(1)
		want, err := sa.Minimize(context.Background(), func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return noisy(x.RawVector().Data), nil },
			mat.NewVecDense(2, []float64{9, 9}), cfg, s)
		if err != nil {
			t.Fatal(err)
		}
		m := &saopt.Method{Config: cfg, Settings: s} // which may be used again
		for _, n := range []int{0, 2, 7} {
			res, err := minimize(t, noisy, &optimize.Settings{Concurrent: n}, m)
			if err != nil || !slices.Equal(res.X, want.X.RawVector().Data) || want.Value != nil && res.F != want.Value.Mean ||
				res.FuncEvaluations != 2000 || !reflect.DeepEqual(m.Result().Lower, want.Lower) {
				t.Errorf("%s, Concurrent %d: %+v, %v", name, n, res, err)
			}
		}
	}
}

func TestDefaultConvergerDoesNotCutTheRunShort(t *testing.T) {
	res, err := minimize(t, noisy, &optimize.Settings{FuncEvaluations: 1e5}, new(saopt.Method))
	if err != nil || res.FuncEvaluations != 1e5 || res.MajorIterations >= 100 {
		t.Errorf("%+v, %v", res, err)
	}
}

func TestEveryWayOfStopping(t *testing.T) {
	for _, n := range []int{1, 5} {
		for _, c := range []struct {
			s    optimize.Settings
			m    saopt.Method
			want optimize.Status
		}{
			{optimize.Settings{FuncEvaluations: 1}, saopt.Method{}, optimize.FunctionEvaluationLimit},
			{optimize.Settings{FuncEvaluations: 103}, saopt.Method{Config: sa.Config{Schedule: sa.Constant(0.1)}}, optimize.FunctionEvaluationLimit},
			{optimize.Settings{FuncEvaluations: 103}, saopt.Method{Config: sa.Config{Async: true}}, optimize.FunctionEvaluationLimit},
			{optimize.Settings{MajorIterations: 3}, saopt.Method{}, optimize.IterationLimit},
			{optimize.Settings{Runtime: time.Nanosecond}, saopt.Method{}, optimize.RuntimeLimit},
			{optimize.Settings{}, saopt.Method{Settings: sa.Settings{Tolerance: 0.1}}, optimize.MethodConverge},
		} {
			c.s.Concurrent = n
			if res, err := minimize(t, noisy, &c.s, &c.m); err != nil || res.Status != c.want || math.IsInf(res.F, 0) || res.X[0] == 0 {
				t.Errorf("Concurrent %d: want %v, got %+v, %v", n, c.want, res, err)
			}
			if _, err := c.m.Status(); err != nil {
				t.Errorf("Concurrent %d, %v: Status has %v", n, c.want, err)
			}
		}
	}
}

func TestErrorsReachTheCaller(t *testing.T) {
	if res, err := minimize(t, func([]float64) float64 { return math.NaN() }, nil, new(saopt.Method)); !errors.Is(err, sa.ErrNonFinite) || res.Status != optimize.Failure {
		t.Errorf("NaN: %v", err)
	}
	for _, cfg := range []sa.Config{{Workers: 2}, {Maximize: true}, {Projection: sa.Ball{}}, {Slope: sa.Increasing}, {Schedule: sa.Constant(0.1), Async: true}} {
		if _, err := minimize(t, noisy, nil, &saopt.Method{Config: cfg}); !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func TestBlowUpIsNotLostAtALimit(t *testing.T) {
	for _, n := range []int{1, 3} {
		limit := &optimize.Settings{FuncEvaluations: 1000, Concurrent: n}
		if res, err := minimize(t, noisy, limit, &saopt.Method{Config: sa.Config{Schedule: sa.Constant(1.05)}}); !errors.Is(err, sa.ErrDiverged) || res.Status != optimize.Failure {
			t.Errorf("constant steps: %+v, %v", res, err)
		}
		m := &saopt.Method{Config: sa.Config{Schedule: sa.Power{Gain: 1.1, Decay: 0.01}}}
		_, _ = minimize(t, noisy, limit, m)
		if status, err := m.Status(); !errors.Is(err, sa.ErrDiverged) || errors.Is(err, context.Canceled) || status != optimize.Failure || m.Result().Status != sa.Failed {
			t.Errorf("shrinking steps: %v, %v", status, err)
		}
	}
}

func TestBurstMayPass(t *testing.T) {
	var farthest float64
	bowl := func(x []float64) float64 {
		farthest = max(farthest, math.Abs(x[0]))
		return floats.Dot(x, x)
	}
	m := &saopt.Method{Config: sa.Config{Schedule: sa.Power{Gain: 12.2, Decay: 1}}}
	_, err := minimize(t, bowl, &optimize.Settings{FuncEvaluations: 1000}, m)
	if _, late := m.Status(); err != nil || late != nil || farthest < 1e7 {
		t.Errorf("after reaching %g: %v, %v", farthest, err, late)
	}
}

func TestLastCheckpointIsNotLostAtALimit(t *testing.T) {
	dir, calls := t.TempDir(), 0
	m := &saopt.Method{Settings: sa.Settings{Checkpoint: sa.Checkpoint{Path: filepath.Join(dir, "run"), Every: time.Hour}}}
	_, _ = minimize(t, func(x []float64) float64 {
		calls++
		if calls == 50 {
			if err := os.RemoveAll(dir); err != nil {
				t.Error(err)
			}
		}
		return noisy(x)
	}, &optimize.Settings{FuncEvaluations: 100}, m)
	if _, err := m.Status(); !errors.Is(err, sa.ErrCheckpoint) || errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// It counts evaluations, of which a slow machine can only make fewer.
func TestRuntimeIsKept(t *testing.T) {
	const each, limit = 20 * time.Millisecond, 100 * time.Millisecond
	slow := func(x []float64) float64 { time.Sleep(each); return noisy(x) }
	for _, cfg := range []sa.Config{{}, {Async: true}, {Schedule: sa.Constant(0.1), Batch: 100}} {
		for _, n := range []int{1, 4} {
			res, err := minimize(t, slow, &optimize.Settings{Runtime: limit, Concurrent: n}, &saopt.Method{Config: cfg})
			if most := n * int(limit*5/4/each+2); err != nil || res.Status != optimize.RuntimeLimit || res.FuncEvaluations > most {
				t.Errorf("%+v, Concurrent %d: %+v, %v; want at most %d evaluations", cfg, n, res, err, most)
			}
		}
	}
}

func TestNaNIsSkipped(t *testing.T) {
	for _, async := range []bool{false, true} {
		var calls atomic.Int32
		m := &saopt.Method{Config: sa.Config{Async: async}, Settings: sa.Settings{MaxEvaluations: 2000}}
		res, err := minimize(t, func(x []float64) float64 {
			if calls.Add(1)%50 == 0 {
				return math.NaN()
			}
			return noisy(x)
		}, &optimize.Settings{Concurrent: 4}, m)
		if err != nil || m.Result().Skipped != 40 || math.IsNaN(res.F) || noiseless(res.X) > 3+1 {
			t.Errorf("Async %t: %+v with %d skipped, %v", async, res, m.Result().Skipped, err)
		}
	}
}
