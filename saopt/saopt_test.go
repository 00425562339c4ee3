package saopt_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sa/sa"
	"github.com/sa/sa/saopt"
)

// noisy has its minimum, 3, at (1, 2). Its noise is a hash of x, so the order
// of concurrent calls does not matter.
func noisy(x []float64) float64 {
	noise := rand.New(rand.NewPCG(math.Float64bits(x[0]), math.Float64bits(x[1]))).NormFloat64()
	return 3 + (x[0]-1)*(x[0]-1) + (x[1]-2)*(x[1]-2) + noise
}

func Example() {
	problem := optimize.Problem{Func: noisy}
	res, err := optimize.Minimize(problem, []float64{9, 9}, &optimize.Settings{FuncEvaluations: 20000}, &saopt.Method{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.1f, f = %.0f, %v\n", res.X, res.F, res.Status)
	// Output: x = [1.0 2.0], f = 3, FunctionEvaluationLimit
}

func minimize(t *testing.T, f func([]float64) float64, s *optimize.Settings, m *saopt.Method) (*optimize.Result, error) {
	t.Helper()
	m.Config.Src = rand.NewPCG(1, 2)
	res, err := optimize.Minimize(optimize.Problem{Func: f}, []float64{9, 9}, s, m)
	// A goroutine takes a moment to vanish after its last statement.
	stacks := make([]byte, 1<<20)
	for try := 0; ; try++ {
		all := string(stacks[:runtime.Stack(stacks, true)])
		if !strings.Contains(all, "sa/saopt.") && !strings.Contains(all, "gonum/optimize.") {
			return res, err
		}
		if time.Sleep(time.Millisecond); try == 5000 {
			t.Fatalf("goroutines are left:\n%s", all)
		}
	}
}

func TestMatchesMinimizeAtAnyConcurrency(t *testing.T) {
	s := sa.Settings{MaxEvaluations: 5000}
	want, err := sa.Minimize(context.Background(), func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return noisy(x.RawVector().Data), nil },
		mat.NewVecDense(2, []float64{9, 9}), sa.Config{Src: rand.NewPCG(1, 2)}, s)
	if err != nil {
		t.Fatal(err)
	}
	m := &saopt.Method{Settings: s} // which may be used again
	for _, n := range []int{0, 2, 7} {
		res, err := minimize(t, noisy, &optimize.Settings{Concurrent: n}, m)
		if err != nil || !slices.Equal(res.X, want.X.RawVector().Data) || res.F != want.Value.Mean || res.FuncEvaluations != 5000 || !mat.Equal(m.Result().Lower, want.Lower) {
			t.Errorf("Concurrent %d: %+v, %v", n, res, err)
		}
	}
}

func TestDefaultConvergerDoesNotCutTheRunShort(t *testing.T) {
	res, err := minimize(t, noisy, &optimize.Settings{FuncEvaluations: 1e5}, new(saopt.Method))
	if err != nil || res.FuncEvaluations != 1e5 || floats.Distance(res.X, []float64{1, 2}, 2) > 0.01 {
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
			{optimize.Settings{MajorIterations: 3}, saopt.Method{}, optimize.IterationLimit},
			{optimize.Settings{Runtime: time.Nanosecond}, saopt.Method{}, optimize.RuntimeLimit},
			{optimize.Settings{}, saopt.Method{Settings: sa.Settings{Tolerance: 0.1}}, optimize.MethodConverge},
		} {
			c.s.Concurrent = n
			if res, err := minimize(t, noisy, &c.s, &c.m); err != nil || res.Status != c.want || math.IsInf(res.F, 0) || res.X[0] == 0 {
				t.Errorf("Concurrent %d: want %v, got %+v, %v", n, c.want, res, err)
			}
		}
	}
}

func TestErrorsReachTheCaller(t *testing.T) {
	if res, err := minimize(t, func([]float64) float64 { return math.NaN() }, nil, new(saopt.Method)); !errors.Is(err, sa.ErrNonFinite) || res.Status != optimize.Failure {
		t.Errorf("NaN: %v", err)
	}
	for _, cfg := range []sa.Config{{Workers: 2}, {Maximize: true}, {Projection: sa.Ball{}}} {
		if _, err := minimize(t, noisy, nil, &saopt.Method{Config: cfg}); !errors.Is(err, sa.ErrInvalid) {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}
