package rootfind

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/stream"
)

// plan lays out the next batch.
func (s *Solver) plan() {
	b := &s.batch
	s.replay.conclude(floats.Max(b.here.Abs) > 0)
	b.risky = s.last.length >= longStep || b.lost > b.here.N
	var at float64
	at, s.bracket.scouting = s.bracket.scout(s.x[0])
	size, fullyHinted := s.batchSize(), s.scaled && !s.kesten.guessed
	switch {
	case s.bracket.scouting:
		b.begin(s.feasible([]float64{at}), scoutBatch)
		s.stale = math.MaxInt - 1 // until the next review
	case s.tape.total == 0 && s.spent == 0 && s.dim > 1 && !fullyHinted: // the noise comes first
		b.begin(s.x, firstBatch)
	case s.due >= size:
		b.begin(s.x, size)
	default:
		repeats := s.blockLength()
		total := 2*s.model.directions()*repeats + max(size, 2*repeats)
		if size >= firstBatch || total > 2*firstBatch && s.nearRoot() { // rounded up to suit workers
			unit := min(max(size, firstBatch), workers)
			total += (unit - total%unit) % unit
		}
		b.begin(s.x, total)
		b.addProbes(s.model.offsets(s.probeRadius(), s.rand()), repeats, s.set)
	}
}

// probeRadius alternates, since two widths show a response that is not linear.
func (s *Solver) probeRadius() float64 {
	if s.reviews%2 == 1 {
		return innerRadius
	}
	return 1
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
	least := float64(s.spent) * minSettled
	if s.best.stalled > 0 && !s.nearRoot() { // it has yet to set out
		return least
	}
	return max(s.tape.tail.n, least)
}

// batchSize returns the number of values behind a step: a power of two. It
// soon suits a few workers, and the sooner the more coordinates there are.
func (s *Solver) batchSize() int {
	early := max(float64(s.dim)/2, min(s.settled()*float64(s.dim)/(firstBatch*firstBatch), firstBatch))
	size := max(minBatch, min(max(early, s.settled()*batchShare), workers), s.settled()*lateBatchShare)
	return 1 << (bits.Len(uint(min(size, maxBatch))) - 1)
}

// blockLength returns the number of probes at each side of each direction.
func (s *Solver) blockLength() int {
	sides := float64(2 * s.model.directions())
	probes := s.probeShare() * s.settled() * roundShare
	// A block that ends before the oracle's state has answered understates the slope.
	// On the way to the root, persistence is more often the model's own failure.
	if !s.replay.open() && s.quiet() {
		probes = max(probes, min(sides*blockMemories*s.noise.persistence, maxProbeShare*roundShare*float64(s.spent)))
	}
	return max(int(min(probes, maxProbes)/sides), 1)
}

// probeShare returns the share of evaluations to spend on the Jacobian.
func (s *Solver) probeShare() float64 {
	share := max(clamp(maxProbeShare*math.Pow(s.model.slopeError()/clearError, 3), maxProbeShare), minProbeShare)
	switch {
	case slices.ContainsFunc(s.checks, check.doubted):
		return maxProbeShare
	case s.plainLeads():
		return min(share, plainProbeShare)
	}
	return share
}

// roundLength returns the number of values at the iterate between two reviews. While
// Newton's steps travel, rounds are short whatever the share of probes, since each
// review lets the window grow.
func (s *Solver) roundLength() int {
	share := s.probeShare()
	fair := float64(2*s.model.directions()) * (1 - share) / share
	if !s.plainLeads() || s.plainShare() < 1 {
		fair = min(fair, s.settled()*longestRound)
	}
	return int(min(max(s.settled()*roundShare*(1-share), fair, float64(2*s.batchSize())), maxRound))
}
