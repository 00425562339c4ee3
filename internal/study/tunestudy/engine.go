package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

var (
	dim    = flag.Int("parameters", 12, "of an engine")
	games  = flag.Int("games", 20000, "in a match")
	widths = flag.String("widths", "0.1", "the widths in SPSA's grid, as shares of a range, with commas; none leaves SPSA out")
)

const (
	machines  = 64
	lostGames = 0.03
)

// played is how a method did on an engine.
type played struct {
	deficit, wall float64
	res           *tune.Result
}

// play returns the job of one game, of log-normal length. It calls tell with the
// score, or skip.
func play(e *tuning.Engine, a, b []float64, rng *rand.Rand, tell func(score int), skip func()) (study.Job, bool) {
	job := study.Job{Duration: math.Exp(0.5 * rng.NormFloat64()), Done: skip}
	if rng.Float64() >= lostGames {
		score := e.Play(a, b, rng)
		job.Done = func() { tell(score) }
	}
	return job, true
}

func match(e *tuning.Engine, seed uint64) played {
	m := study.Must(tune.NewMatch(tune.Config{Params: params(e.Knobs), Src: rand.NewPCG(seed, 1)}))
	vector := func(v tune.Values) []float64 {
		x := make([]float64, len(v))
		for i, k := range e.Knobs {
			x[i] = v[k.Name]
		}
		return x
	}
	rng := rand.New(rand.NewPCG(seed, 2))
	load := study.Farm(machines, *games, func() (study.Job, bool) {
		g := study.Must(m.Ask())
		return play(e, vector(g.A), vector(g.B), rng,
			func(score int) { study.Must(0, m.Tell(g.ID, tune.Drawn+tune.Outcome(score))) },
			func() { study.Must(0, m.Skip(g.ID)) })
	})
	res := study.Must(m.Result())
	return played{e.Deficit(vector(res.Best)), load.Wall, res}
}

// gains are SPSA's last step and last width, as shares of each range.
type gains struct{ step, width float64 }

// spsa has Spall's decays, and applies each game as soon as it ends.
func spsa(e *tuning.Engine, g gains, seed uint64) played {
	rng := rand.New(rand.NewPCG(seed, 3))
	x, n, k := slices.Repeat([]float64{0.5}, *dim), float64(*games), 0.0
	setting := func(offset float64, signs uint64) []float64 {
		v := make([]float64, len(x))
		for i, knob := range e.Knobs {
			v[i] = knob.At(x[i] + offset*sign(signs, i))
		}
		return v
	}
	load := study.Farm(machines, *games, func() (study.Job, bool) {
		k++
		width, signs := g.width*math.Pow(n/k, 0.101), rng.Uint64()
		step := g.step * math.Pow(1.1*n/(0.1*n+k), 0.602) * g.width / width
		return play(e, setting(width, signs), setting(-width, signs), rng, func(score int) {
			for i := range x {
				x[i] = min(max(x[i]+step*float64(score)*sign(signs, i), 0), 1)
			}
		}, func() {})
	})
	return played{deficit: e.Deficit(setting(0, 0)), wall: load.Wall}
}

func sign(bits uint64, i int) float64 { return float64(bits>>i&1)*2 - 1 }

// tunedSPSA returns a fresh run with the gains that did best on this very
// engine. The games that choose them are not charged.
func tunedSPSA(e *tuning.Engine, seed uint64) played {
	var best gains
	least := math.Inf(1)
	for _, width := range strings.Split(*widths, ",") {
		for _, step := range []float64{3e-5, 1e-4, 3e-4, 1e-3, 3e-3} {
			g := gains{step, study.Must(strconv.ParseFloat(width, 64))}
			if deficit := spsa(e, g, seed+1<<32).deficit + spsa(e, g, seed+2<<32).deficit; deficit < least {
				best, least = g, deficit
			}
		}
	}
	if *verbose {
		fmt.Printf("problem %d: SPSA is best with %+v\n", seed, best)
	}
	return spsa(e, best, seed)
}

func engines() {
	type method struct {
		name string
		run  func(e *tuning.Engine, seed uint64) played
	}
	methods := []method{{"Match", match}, {"The start", func(e *tuning.Engine, _ uint64) played { return played{deficit: e.Deficit(e.Start)} }}}
	if *widths != "none" {
		if *dim > 64 {
			log.Fatalf("this SPSA takes at most 64 parameters, not %d", *dim)
		}
		methods = append(methods, method{"SPSA", tunedSPSA})
	}
	study.Header(fmt.Sprintf("Elo below the optimum, %d parameters, %d games", *dim, *games),
		"Method", "Median", "90th percentile", "Mean, quadratic", "Mean, other shapes", "Match is better in", "Wall time")
	var ours []played
	for _, m := range methods {
		results := study.Must(study.Seeds(*problems, func(i uint64) (played, error) {
			return m.run(tuning.NewEngine(*first+i, *dim), *first+i), nil
		}))
		if ours == nil {
			ours = results
		}
		engineRow(m.name, results, ours)
	}
	var h honesty
	for i, p := range ours {
		h.add(p.res, tuning.NewEngine(*first+uint64(i), *dim).Knobs)
	}
	honestyHeader("Games")
	h.row(fmt.Sprint(*games))
}

func engineRow(name string, results, ours []played) {
	var all, walls []float64
	var kinds [2][]float64
	var better share
	for i, p := range results {
		number := *first + uint64(i)
		all, walls, kinds[number%2] = append(all, p.deficit), append(walls, p.wall), append(kinds[number%2], p.deficit)
		better.add(ours[i].deficit < p.deficit)
		if *verbose {
			fmt.Printf("problem %d: %.2f\n", number, p.deficit)
		}
	}
	study.Row(name, fmt.Sprintf("%.1f", quantile(0.5, all)), fmt.Sprintf("%.1f", quantile(0.9, all)),
		study.MeanOf(kinds[0]).String(), study.MeanOf(kinds[1]).String(), better.String(), fmt.Sprintf("%.0f", stat.Mean(walls, nil)))
}
