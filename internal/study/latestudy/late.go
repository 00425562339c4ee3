package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
)

var evaluations = flag.Int("evaluations", 20000, "in a run with workers")

const workers = 32

// A pace says how long evaluations take, and whether workers wait for each other.
type pace struct {
	duration func(*rand.Rand) float64
	async    bool
}

var (
	even      = pace{func(*rand.Rand) float64 { return 1 }, false}
	logNormal = pace{func(rng *rand.Rand) float64 { return math.Exp(rng.NormFloat64()) }, true}
	straggler = pace{func(rng *rand.Rand) float64 {
		if rng.IntN(100) == 0 {
			return 100
		}
		return 1
	}, true}
)

// simulated runs p through ask and tell, on simulated machines.
func (c pace) simulated(p problem) outcome {
	process, rng := p.start(sa.Config{Async: c.async}, nil), rand.New(rand.NewPCG(p.number, 2))
	var waiting []sa.Query
	out := 0
	load := study.Farm(workers, *evaluations, func() (study.Job, bool) {
		if len(waiting) == 0 && (c.async || out == 0) {
			waiting = study.Must(process.Ask())
		}
		if len(waiting) == 0 {
			return study.Job{}, false
		}
		q := waiting[0]
		waiting, out = waiting[1:], out+1
		return study.Job{Duration: c.duration(rng), Done: func() {
			out--
			study.Must(0, process.Tell(q.ID, p.evaluate(q.X, rng)...))
		}}, true
	})
	o := p.grade(study.Must(sa.Report(process, sa.Settings{})))
	o.busy = load.Busy
	return o
}

func late() {
	study.Header(fmt.Sprintf("%d workers and %d evaluations, in simulated time", workers, *evaluations),
		"Problems", "Even, no Async: busy", "Given / cover",
		"Log-normal: busy", "Error ratio", "Given / cover", "1 in 100 slow: busy", "Error ratio", "Given / cover")
	eachFamily(func(f family) {
		inOrder := f.measure(even.simulated)
		row := []string{f.String(), busy(inOrder), intervals(inOrder)}
		for _, c := range []pace{logNormal, straggler} {
			runs := f.measure(c.simulated)
			row = append(row, busy(runs), errorRatio(runs, inOrder), intervals(runs))
		}
		study.Row(row...)
	})
}

// busyAsleep runs p with workers that sleep, and returns the share of the time
// up to the last start that they spent in the function.
func (c pace) busyAsleep(p problem) float64 {
	const unit = 10 * time.Millisecond
	var mu sync.Mutex
	var spans [][2]time.Duration
	rng, began := rand.New(rand.NewPCG(p.number, 2)), time.Now()
	process := p.start(sa.Config{Workers: workers, Async: c.async}, func(x mat.Vector) ([]float64, error) {
		from := time.Since(began)
		mu.Lock()
		y, length := p.evaluate(x, rng), c.duration(rng)
		mu.Unlock()
		time.Sleep(time.Duration(length * float64(unit)))
		mu.Lock()
		defer mu.Unlock()
		spans = append(spans, [2]time.Duration{from, time.Since(began)})
		return y, nil
	})
	study.Must(sa.Run(context.Background(), process, sa.Settings{MaxEvaluations: *evaluations}))
	var last, work time.Duration
	for _, s := range spans {
		last = max(last, s[0])
	}
	for _, s := range spans {
		work += min(s[1], last) - s[0]
	}
	return work.Seconds() / last.Seconds() / workers
}

func sleeping() {
	study.Header(fmt.Sprintf("Share of the time that %d workers are busy, at a median of 10 ms an evaluation", workers),
		"Problem", "Even, no Async", "Log-normal", "1 in 100 slow")
	eachFamily(func(f family) {
		row := []string{f.String()}
		for _, c := range []pace{even, logNormal, straggler} {
			row = append(row, study.Percent(c.busyAsleep(f.problem(*first))))
		}
		study.Row(row...)
	})
}
