package rootfind

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/stream"
)

// firstWidths guesses each coordinate's scale, from the best source there is.
func firstWidths(p auto.Problem) []float64 {
	widths := make([]float64, len(p.Start))
	for i, x := range p.Start {
		switch {
		case p.Earlier != nil && p.Earlier.Widths != nil && p.Earlier.Widths[i] > 0:
			widths[i] = p.Earlier.Widths[i]
		case p.Scale != nil:
			widths[i] = firstWidth * p.Scale[i]
		case x != 0:
			widths[i] = firstWidth * math.Abs(x)
		default:
			widths[i] = firstWidth
		}
		widths[i] = limitWidth(widths[i], p.Start, i, p.Set)
	}
	return widths
}

// followNoise narrows the first window where an equation is much noisier than
// the others. In a regression that means a large column, whose coefficient is
// small; and a window that is too narrow is the cheaper mistake.
func (s *Solver) followNoise() {
	here, widths := &s.batch.here, s.model.widths()
	least := math.Inf(1)
	for i, w := range widths {
		if here.abs[i] > 0 {
			least = min(least, w*math.Sqrt(here.square[i]))
		}
	}
	for i, w := range widths {
		if here.abs[i] > 0 {
			widths[i] = limitWidth(min(w, unevenness*least/math.Sqrt(here.square[i])), s.x, i, s.set)
		}
	}
	s.model.restart(widths)
}

// plan lays out the next batch.
func (s *Solver) plan() {
	s.noise.discard()
	s.replay.conclude(s.batch.here.varied())
	s.batch.daring = s.stride >= longStride || s.batch.lost > s.batch.here.n
	size := s.batchSize()
	at, scouting := s.bracket.scout(s.x[0])
	if s.bracket.scouting = scouting; scouting {
		s.batch.begin(s.feasible([]float64{at}), scoutBatch)
		s.stale = math.MaxInt - 1 // until the next review
		return
	}
	if s.tape.total == 0 && s.spent == 0 && s.dim > 1 { // the noise comes first
		s.batch.begin(s.x, firstBatch)
		return
	}
	if s.due > size {
		s.batch.begin(s.x, size)
		return
	}
	repeats := s.blockLength()
	probes := 2 * s.model.directions() * repeats
	total := probes + max(size, 2*repeats)
	if unit := min(size, workers); unit >= minParallel {
		total += (unit - total%unit) % unit
	}
	s.batch.begin(s.x, total)

	// Probes at two widths show a response that saturates.
	radius := 1.0
	if s.reviews%2 == 1 {
		radius = innerRadius
	}
	s.batch.addProbes(s.model.offsets(radius, s.rand()), repeats, s.set)
}

// rand returns the random numbers for the plan of a batch.
func (s *Solver) rand() *rand.Rand {
	src := new(stream.Source)
	src.Seek(s.seed, stream.Direction, uint64(s.spent))
	return rand.New(src)
}

// settled returns the number of evaluations since the iterate last travelled,
// which sets the length of batches and rounds.
func (s *Solver) settled() float64 {
	least := float64(s.spent) * restless
	if s.adrift && s.merit(s.tape.tail.y) > 1 { // it has yet to set out
		return least
	}
	return max(s.tape.tail.n, least)
}

// batchSize returns the number of values behind a step: a power of two.
func (s *Solver) batchSize() int {
	size := max(minBatch, min(max(float64(s.dim)/2, s.settled()*batchShare), workers), s.settled()*lateBatchShare)
	return 1 << (bits.Len(uint(min(size, maxBatch))) - 1)
}

// blockLength returns the number of probes at each side of each direction.
func (s *Solver) blockLength() int {
	sides := float64(2 * s.model.directions())
	probes := s.probeShare() * s.settled() * roundShare
	// A block that ends before the oracle's state has answered understates the slope.
	// On the way to the root, persistence is more often the model's own failure.
	if !s.replay.open() && s.quiet(&s.tape.tail) {
		probes = max(probes, min(sides*blockMemories*s.noise.persistence, maxProbeShare*roundShare*float64(s.spent)))
	}
	return max(int(min(probes, maxProbes)/sides), 1)
}

// probeShare returns the share of evaluations to spend on the Jacobian.
func (s *Solver) probeShare() float64 {
	if share := maxProbeShare * math.Pow(s.model.blur()/fullBlur, 3); share < maxProbeShare {
		return max(share, minProbeShare)
	}
	return maxProbeShare
}

// roundLength returns the number of values at the iterate between two reviews.
func (s *Solver) roundLength() int {
	share, fewest := s.probeShare(), float64(2*s.model.directions())
	length := max(s.settled()*roundShare*(1-share), min(fewest*(1-share)/share, s.settled()*longestRound), float64(minSteps*s.batchSize()))
	return int(min(length, maxRound))
}
