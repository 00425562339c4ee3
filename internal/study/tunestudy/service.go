package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"math"
	"math/rand/v2"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

// The percentages above the optimum that a score tells apart. A setting that
// crashes counts as the most.
const leastExcess, mostExcess = 0.1, 1000

const z95 = 1.96

func score(cost float64) float64 { return math.Log10(min(max(100*(cost-1), leastExcess), mostExcess)) }

func services(seed uint64, size float64) (cases []board.Case) {
	for _, task := range tuning.Tasks(seed, size) {
		cases = append(cases, board.Case{
			ID: task.ID(), Groups: []string{task.Family.Name, fmt.Sprint(task.Runs, " runs")},
			Method: func() board.Outcome { return tuneService(task) },
			Rival:  func() board.Outcome { return outcome(task.Family.New(task.Number), task.RandomSearch()) },
		})
	}
	return cases
}

func outcome(s *tuning.Service, best map[string]float64) board.Outcome {
	start := s.FirstSetting()
	return board.Outcome{Score: score(s.Cost(best)), Start: maps.Equal(best, start), Worse: s.Cost(best) > s.Cost(start)}
}

func tuneService(task tuning.Task) board.Outcome {
	s, run := task.Machine()
	cfg := tune.Config{Params: params(s.Knobs), Start: s.FirstSetting(), Src: rand.NewPCG(task.Number, 1)}
	res, err := tune.Run(context.Background(), func(v tune.Values, _ *rand.Rand) (float64, error) {
		if cost, ok := run(v); ok {
			return cost, nil
		}
		return 0, sa.ErrSkip
	}, cfg, tune.Settings{Runs: task.Runs})
	if err != nil && !errors.Is(err, sa.ErrSkip) { // a tuning that gave up among crashes is scored too
		log.Fatalf("%s: %v", task.ID(), err)
	}
	o := outcome(s, res.Best)
	if *intervals {
		o.Interval, o.Cover = cover(res, s.Knobs)
	} else if m := res.Improvement; m != nil {
		gain := s.Cost(cfg.Start) - s.Cost(res.Best)
		o.Interval = true
		if math.Abs(m.Mean-gain) <= z95*m.StdErr {
			o.Cover = 1
		}
	}
	return o
}
