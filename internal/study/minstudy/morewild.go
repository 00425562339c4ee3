package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/morewild"
)

// moreWild prints the share of the suite that Minimize and its peers solve.
func moreWild() {
	budgets := []int{100, 1000}
	if *budget > 0 {
		budgets = []int{*budget}
	}
	var scores []morewild.Score
	for _, noise := range morewild.Noises {
		for _, b := range budgets {
			scores = append(scores, scoreSuite(noise, b))
		}
	}
	if *csv {
		printCSV(slices.Concat(scores, morewild.Peers))
		return
	}
	peers := []string{"pycma", "pycma with noise handler", "Py-BOBYQA", "gonum CmaEsChol"}
	study.Header("Percent solved to 1e-1 / 1e-2 / 1e-3 / 1e-5, and (percent worse than the start)",
		append([]string{"Noise, budget", "Minimize"}, peers...)...)
	for _, ours := range scores {
		row := []string{fmt.Sprintf("%s, %d", ours.Noise, ours.Budget), cell(ours)}
		for _, peer := range peers {
			text := "–"
			for _, s := range morewild.Peers {
				if s.Solver == peer && s.Noise == ours.Noise && s.Budget == ours.Budget {
					text = cell(s)
				}
			}
			row = append(row, text)
		}
		study.Row(row...)
	}
}

func scoreSuite(noise morewild.Noise, budget int) morewild.Score {
	score := morewild.Score{Solver: "Minimize", Noise: noise, Budget: budget}
	for i, p := range morewild.Problems() {
		gaps := study.Must(study.Seeds(*seeds, func(seed uint64) (float64, error) {
			seed = *first + 100*seed + uint64(i)
			f := p.Noisy(noise, rand.New(rand.NewPCG(seed, 2)))
			res, err := solve(func(x *mat.VecDense, _ *rand.Rand) (float64, error) { return f(x.RawVector().Data), nil },
				p.Start, nil, seed, budget*(len(p.Start)+1))
			if err != nil {
				return 0, err
			}
			return p.Gap(res.X.RawVector().Data), nil
		}))
		for _, gap := range gaps {
			score.Add(gap)
		}
		if *verbose {
			log.Printf("%s %d %2d %s: %.1e", noise, budget, i, p.Name, gaps)
		}
	}
	return score
}

func cell(s morewild.Score) string {
	var shares []string
	for _, share := range s.Solved {
		shares = append(shares, fmt.Sprintf("%.0f", 100*share))
	}
	return fmt.Sprintf("%s (%.1f)", strings.Join(shares, "/"), 100*float64(s.Worse)/float64(s.Runs))
}

func printCSV(scores []morewild.Score) {
	fmt.Println("solver,noise,budget,runs,worse,1e-1,1e-2,1e-3,1e-5")
	for _, s := range scores {
		fmt.Printf("%s,%s,%d,%d,%d", s.Solver, s.Noise, s.Budget, s.Runs, s.Worse)
		for _, share := range s.Solved {
			fmt.Printf(",%.3f", share)
		}
		fmt.Println()
	}
}
