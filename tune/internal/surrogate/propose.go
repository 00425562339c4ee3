package surrogate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/tune/internal/gp"
)

// MaxOut is how many of the trials that are out a proposal keeps away from.
const MaxOut = 32

const (
	// The first trials are spread over the box. They number designExtra more than the
	// parameters, up to maxDesign, and go on until minWorked runs have given a cost.
	designExtra, maxDesign, minWorked = 2, 10, 4

	// A setting's promise is its gain on the incumbent, plus so many standard deviations
	// of that gain. Anything from 2.5 to 4 does about as well. One trial in greedyEvery
	// uses greedyBoldness instead, so that the model's own favourite gets run.
	boldness, greedyBoldness, greedyEvery = 3.3, 0.5, 4

	// moves are tried in search of the most promising setting. More do no better.
	moves = 100
	// longestMove is the standard deviation of a local move at its widest, in ranges.
	longestMove = 0.4
	// One move in jumpEvery goes anywhere in the range.
	jumpEvery = 4

	// maxRedraws bounds the search for an allowed setting, and maxDraws that for one
	// which has not been run.
	maxRedraws, maxDraws = 20, 2000
)

// StartIsDue reports whether trial id should run the start, as trials 0, 5, 20, 45
// and so on do, at five times each square. These runs are what the best setting is
// compared with. They also show the noise and the drift, apart from any model.
func StartIsDue(id int) bool {
	const spacing = 5
	k := int(math.Sqrt(float64(id / spacing)))
	return id == spacing*k*k
}

// Propose returns the setting for trial id, given those of some that are out. Until
// the cost has shown noise, it repeats a setting only if it finds no other.
func (s *Search) Propose(id int, out [][]float64) []float64 {
	var src stream.Source
	src.Seek(s.seed, stream.Direction, uint64(id))
	p := proposal{Search: s, out: out, rng: rand.New(&src)}
	var setting []float64
	if len(s.runs) < s.designSize() || s.worked < minWorked {
		setting = p.design(id)
	} else {
		setting = p.mostPromising(id)
	}
	for range maxDraws {
		if !p.redundant(setting) {
			break
		}
		setting = p.towards(func(int) float64 { return p.rng.Float64() })
	}
	return setting
}

func (s *Search) designSize() int { return min(len(s.start)+designExtra, maxDesign) }

// proposal is the making of one.
type proposal struct {
	*Search
	out [][]float64
	rng *rand.Rand
}

// redundant reports whether a run of the setting would tell nothing, as far as is known.
func (p proposal) redundant(setting []float64) bool {
	_, settled := p.repeats.settled(setting)
	return settled || p.Awaits(setting, p.out)
}

// design returns point id of a series of Latin hypercubes.
func (p proposal) design(id int) []float64 {
	size := p.designSize()
	return p.towards(func(i int) float64 {
		var src stream.Source
		src.Seek(p.seed, stream.Coordinate, uint64(id/size*len(p.start)+i))
		return (float64(rand.New(&src).Perm(size)[id%size]) + p.rng.Float64()) / float64(size)
	})
}

// towards returns the setting that lies the given share along each range. If that
// is not allowed, it changes the start a parameter at a time, as far as it may.
func (p proposal) towards(share func(i int) float64) []float64 {
	target := make([]float64, len(p.start))
	for i := range target {
		target[i] = p.space.Draw(i, share(i))
	}
	if p.space.Allows(target) {
		return target
	}
	setting := slices.Clone(p.start)
	for _, i := range p.rng.Perm(len(setting)) {
		was := setting[i]
		setting[i] = target[i]
		for try := 0; !p.space.Allows(setting); try++ {
			if try == maxRedraws {
				setting[i] = was
				break
			}
			setting[i] = p.space.Draw(i, p.rng.Float64())
		}
	}
	return setting
}

// candidate is a setting as the models see it.
type candidate struct {
	setting     []float64
	cost, crash gp.Point
	score       float64
}

// mostPromising climbs from the incumbent to the setting of most promise.
func (p proposal) mostPromising(id int) []float64 {
	p.update()
	rows := make([]gp.Row, len(p.out))
	for i, setting := range p.out {
		rows[i] = gp.Row{X: p.space.Position(setting), Time: float64(id), Count: 1}
	}
	best := candidate{setting: p.incumbent(), score: math.Inf(-1)}
	x := p.space.Position(best.setting)
	best.cost = p.costs.Expecting(rows).At(x)
	if p.crashes != nil {
		best.crash = p.crashes.At(x)
	}
	incumbent := best
	bold := boldness
	if id%greedyEvery == greedyEvery-1 {
		bold = greedyBoldness
	}
	for range moves {
		c := candidate{setting: p.neighbour(best.setting, best.cost.X)}
		if c.setting == nil {
			continue
		}
		x := p.space.Position(c.setting)
		c.cost = best.cost.Moved(x)
		c.score = incumbent.cost.Mean - c.cost.Mean + bold*c.cost.Apart(incumbent.cost)
		if c.score <= best.score {
			continue
		}
		if p.crashes != nil {
			c.crash = best.crash.Moved(x)
			// The square of the chance that it works keeps runs on the safe side of an edge.
			works := min(max(1-c.crash.Mean, 0), 1)
			c.score = min(c.score, c.score*works*works)
		}
		if c.score > best.score && !p.redundant(c.setting) {
			best = c
		}
	}
	// Either of the two can settle which is better. Run the one that is less known.
	if p.repeats.noisy && incumbent.cost.StdDev() > best.cost.StdDev() {
		return incumbent.setting
	}
	return best.setting
}

// neighbour returns an allowed setting that differs in a parameter or two from the
// one at position x, or nil if it finds none.
func (p proposal) neighbour(setting, x []float64) []float64 {
	for range maxRedraws {
		next := slices.Clone(setting)
		for range 1 + p.rng.IntN(2) {
			i, u := p.rng.IntN(len(x)), p.rng.Float64()
			if !p.unordered[i] && p.rng.IntN(jumpEvery) > 0 {
				u = x[i] + longestMove*u*u*p.rng.NormFloat64()
			}
			next[i] = p.space.Draw(i, u)
		}
		if !slices.Equal(next, setting) && p.space.Allows(next) {
			return next
		}
	}
	return nil
}
