package conformance

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// eachParallelKind leaves out Robbins–Monro with no batch, which refuses workers.
func eachParallelKind(t *testing.T, test func(t *testing.T, k kind)) {
	for _, k := range kinds {
		if _, err := k.build(new(rig), Fill(k.dim, 2), sa.Config{Workers: 2}); err == nil {
			t.Run(k.name, func(t *testing.T) { test(t, k) })
		}
	}
}

func TestWorkersGiveTheSameBits(t *testing.T) {
	t.Parallel()
	eachParallelKind(t, func(t *testing.T, k kind) {
		want := Steps(k.new(new(rig), sa.Config{}), long)
		for _, workers := range []int{2, 3, 50} {
			Same(t, Steps(k.new(new(rig), sa.Config{Workers: workers}), long), want)
		}
	})
}

func TestWorkersOverlap(t *testing.T) {
	eachParallelKind(t, func(_ *testing.T, k kind) {
		var both sync.WaitGroup
		both.Add(2)
		Steps(k.new(&rig{hook: func(call int64, _ *float64) error {
			if call <= 2 { // which would deadlock if they ran in turn
				both.Done()
				both.Wait()
			}
			return nil
		}}, sa.Config{Workers: 2}), 10)
	})
}

func TestWorkerFailuresReachTheCaller(t *testing.T) {
	eachParallelKind(t, func(t *testing.T, k kind) {
		want := Steps(k.new(new(rig), sa.Config{}), 200)
		for i, how := range []string{"error", "panic", "cancel", "error", "panic", "cancel"} {
			ctx, cancel := context.WithCancel(ctx)
			var running atomic.Int64
			r := &rig{hook: func(call int64, _ *float64) error {
				running.Add(1)
				defer running.Add(-1)
				runtime.Gosched()
				switch {
				case call != 41:
				case how == "panic":
					panic(ErrBoom)
				case how == "error":
					return ErrBoom
				default:
					cancel()
				}
				return nil
			}}
			p := k.new(r, sa.Config{Workers: 2 + i/3*2})
			err := func() (err error) {
				defer func() {
					if v, ok := recover().(error); ok {
						err = v
					}
				}()
				return Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 200}))
			}()
			cancel()
			if !errors.Is(err, ErrBoom) && !errors.Is(err, context.Canceled) || running.Load() != 0 {
				t.Errorf("%s: %v, with %d callbacks still running", how, err, running.Load())
			}
			Same(t, Steps(p, 200-p.Steps()), want)
		}
	})
	// A goroutine takes a moment to vanish after its last statement.
	stacks := make([]byte, 1<<20)
	for try := 0; strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "ledger.(*Ledger)"); try++ {
		time.Sleep(time.Millisecond)
		if try == 5000 {
			t.Fatal("a worker outlived its run")
		}
	}
}

// One worker takes SPSA's short cut, and two go through rounds.
func TestWorkersAgreeWithTheShortCut(t *testing.T) {
	scaled, own := spsa, spsa
	scaled.Scale, own.Width = Vec(1, 3, 0.1, 1, 7), sa.ScheduleFunc(func(t int) float64 { return 1 / float64(t) })
	ramp := Exact(func(x []float64) float64 { return max(x[0], 0) })
	cliff := Exact(func(x []float64) float64 {
		if x[0] < 0 {
			return -1e300
		}
		return x[0]
	})
	for name, f := range map[string]sa.Objective{"bowl": Bowl(1, 1), "ramp": ramp, "cliff": cliff} {
		for i, d := range []sa.Differences{spsa, scaled, own} {
			for _, how := range []*sa.Averaging{nil, {}, {Weight: 1}} {
				var ends [2]string
				for k := range ends {
					var p sa.Process = KW(f, Fill(5, 2), d, sa.Config{Schedule: slow, Src: Seed(1), Workers: k + 1})
					if how != nil {
						p = Must(sa.NewPolyakRuppert(p, *how))
					}
					_, err := sa.Run(ctx, p, sa.Settings{MaxSteps: 300})
					ends[k] = fmt.Sprintf("%v %x", err, Must(p.(sa.Stateful).MarshalBinary()))
				}
				if ends[0] != ends[1] {
					t.Errorf("%s, differences %d, averaging %v: the states differ", name, i, how)
				}
			}
		}
	}
}
