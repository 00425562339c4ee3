package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/tuning"
	"github.com/sa/sa/tune"
)

const (
	machines  = 64
	lostGames = 0.03
	leastElo  = 0.05 // that a score tells from none
)

// contest is an engine with a budget.
type contest struct {
	*tuning.Engine
	number uint64
	games  int
}

func engines(seed uint64, size float64) (cases []board.Case) {
	for _, kind := range []struct {
		dim, games int
		count      float64
		near       bool
	}{{4, 2000, 40, false}, {12, 20000, 30, false}, {48, 20000, 10, false}, {12, 5000, 20, true}, {48, 10000, 10, true}} {
		name := fmt.Sprintf("%d parameters, %d games", kind.dim, kind.games)
		if kind.near {
			name += ", good start"
		}
		for i := range uint64(math.Ceil(size * kind.count)) {
			c := contest{tuning.NewEngine(seed+i, kind.dim), seed + i, kind.games}
			if kind.near {
				c.StartNear()
			}
			cases = append(cases, board.Case{ID: fmt.Sprint(name, "/", c.number), Groups: []string{name}, Method: c.match, Rival: c.tunedSPSA})
		}
	}
	return cases
}

func (c contest) outcome(best []float64) board.Outcome {
	elo := c.Deficit(best)
	return board.Outcome{Score: math.Log10(max(elo, leastElo)), Start: slices.Equal(best, c.Start), Worse: elo > c.Deficit(c.Start)}
}

// play returns the job of one game, of log-normal length. It calls tell with the
// score, or skip.
func (c contest) play(a, b []float64, rng *rand.Rand, tell func(score int), skip func()) (study.Job, bool) {
	job := study.Job{Duration: math.Exp(0.5 * rng.NormFloat64()), Done: skip}
	if rng.Float64() >= lostGames {
		score := c.Play(a, b, rng)
		job.Done = func() { tell(score) }
	}
	return job, true
}

func (c contest) match() board.Outcome {
	cfg := tune.Config{Params: params(c.Knobs), Start: tune.Values{}, Src: rand.NewPCG(c.number, 1)}
	for i, k := range c.Knobs {
		cfg.Start[k.Name] = c.Start[i]
	}
	vector := func(v tune.Values) []float64 {
		x := make([]float64, len(v))
		for i, k := range c.Knobs {
			x[i] = v[k.Name]
		}
		return x
	}
	m, rng := study.Must(tune.NewMatch(cfg)), rand.New(rand.NewPCG(c.number, 2))
	study.Farm(machines, c.games, func() (study.Job, bool) {
		g := study.Must(m.Ask())
		return c.play(vector(g.A), vector(g.B), rng,
			func(score int) { study.Must(0, m.Tell(g.ID, tune.Drawn+tune.Outcome(score))) },
			func() { study.Must(0, m.Skip(g.ID)) })
	})
	res := study.Must(m.Result())
	o := c.outcome(vector(res.Best))
	o.Interval, o.Cover = cover(res, c.Knobs)
	return o
}

// spsa has Spall's decays, and applies each game as soon as it ends. Its last step
// is given as a share of each range. It takes at most 64 parameters.
func (c contest) spsa(lastStep float64, seed uint64) []float64 {
	const lastWidth = 0.1
	rng := rand.New(rand.NewPCG(seed, 3))
	x, n, k := make([]float64, len(c.Knobs)), float64(c.games), 0.0
	for i, knob := range c.Knobs {
		x[i] = knob.Position(c.Start[i])
	}
	setting := func(offset float64, signs uint64) []float64 {
		v := make([]float64, len(x))
		for i, knob := range c.Knobs {
			v[i] = knob.At(x[i] + offset*sign(signs, i))
		}
		return v
	}
	study.Farm(machines, c.games, func() (study.Job, bool) {
		k++
		width, signs := lastWidth*math.Pow(n/k, 0.101), rng.Uint64()
		step := lastStep * math.Pow(1.1*n/(0.1*n+k), 0.602) * lastWidth / width
		return c.play(setting(width, signs), setting(-width, signs), rng, func(score int) {
			for i := range x {
				x[i] = min(max(x[i]+step*float64(score)*sign(signs, i), 0), 1)
			}
		}, func() {})
	})
	return setting(0, 0)
}

func sign(bits uint64, i int) float64 { return float64(bits>>i&1)*2 - 1 }

// tunedSPSA returns a fresh run with the step that did best on this very engine.
// The games that choose it are not charged.
func (c contest) tunedSPSA() board.Outcome {
	best, least := 0.0, math.Inf(1)
	for _, step := range []float64{3e-5, 1e-4, 3e-4, 1e-3, 3e-3} {
		if deficit := c.Deficit(c.spsa(step, c.number+1<<32)); deficit < least {
			best, least = step, deficit
		}
	}
	return c.outcome(c.spsa(best, c.number))
}
