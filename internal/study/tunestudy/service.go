package main

import (
	"context"
	_ "embed"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

// peersCSV is the output of tunepeers: the peer, the runs, the problem and the cost.
//
//go:embed peers.csv
var peersCSV string

// peerCosts returns each peer's cost on each problem after so many runs.
func peerCosts(runs int) map[string]map[uint64]float64 {
	costs := map[string]map[uint64]float64{}
	for _, row := range study.Must(csv.NewReader(strings.NewReader(peersCSV)).ReadAll()) {
		if row[1] != strconv.Itoa(runs) {
			continue
		}
		if costs[row[0]] == nil {
			costs[row[0]] = map[uint64]float64{}
		}
		costs[row[0]][study.Must(strconv.ParseUint(row[2], 10, 64))] = study.Must(strconv.ParseFloat(row[3], 64))
	}
	return costs
}

// tuneService returns the result, also of a tuning that gave up among crashes.
func tuneService(s *tuning.Service, number uint64, runs int) (*tune.Result, error) {
	noise := rand.New(rand.NewPCG(number, 2)) // a real service shares no random numbers
	res, err := tune.Run(context.Background(), func(v tune.Values, _ *rand.Rand) (float64, error) {
		if cost, ok := s.Run(v, noise); ok {
			return cost, nil
		}
		return 0, sa.ErrSkip
	}, tune.Config{Params: params(s.Knobs), Start: s.Start, Src: rand.NewPCG(number, 1)}, tune.Settings{Runs: runs})
	if errors.Is(err, sa.ErrSkip) {
		err = nil
	}
	return res, err
}

func services() {
	budgets := []int{200, 1000}
	intervals := make([]honesty, len(budgets))
	for b, runs := range budgets {
		results := study.Must(study.Seeds(*problems, func(i uint64) (*tune.Result, error) {
			return tuneService(tuning.NewService(*first+i), *first+i, runs)
		}))
		costs := make([]float64, len(results))
		for i, res := range results {
			s := tuning.NewService(*first + uint64(i))
			costs[i] = s.Cost(res.Best)
			intervals[b].add(res, s.Knobs)
			if *verbose {
				fmt.Printf("problem %d: cost %.3f after %d runs, %d skipped, %v\n", *first+uint64(i), costs[i], res.Runs, res.Skipped, res.Withheld)
			}
		}
		compare(runs, costs)
	}
	honestyHeader("Runs")
	for b, runs := range budgets {
		intervals[b].row(strconv.Itoa(runs))
	}
}

// compare prints tune's costs beside each peer's, on the problems that both have.
func compare(runs int, costs []float64) {
	study.Header(fmt.Sprintf("True cost above the optimum after %d runs: median / 90th percentile / worst", runs),
		"Peer", "Problems", "Peer's", "tune's", "tune is better in")
	peers := peerCosts(runs)
	for _, name := range slices.Sorted(maps.Keys(peers)) {
		var theirs, ours []float64
		var better share
		for i, cost := range costs {
			if peer, ok := peers[name][*first+uint64(i)]; ok {
				theirs, ours = append(theirs, peer), append(ours, cost)
				better.add(cost < peer)
			}
		}
		if ours != nil {
			study.Row(name, strconv.Itoa(len(ours)), excess(theirs), excess(ours), better.String())
		}
	}
	study.Row("none", strconv.Itoa(len(costs)), "", excess(costs), "")
}

func excess(costs []float64) string {
	var cells []string
	for _, p := range []float64{0.5, 0.9, 1} {
		if cost := quantile(p, costs); math.IsInf(cost, 1) {
			cells = append(cells, "crashes")
		} else {
			cells = append(cells, study.Percent(cost-1))
		}
	}
	return strings.Join(cells, " / ")
}
