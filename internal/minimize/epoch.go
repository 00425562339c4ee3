package minimize

import (
	"math"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/losses"
	"github.com/sa/sa/internal/moments"
)

// epoch is the progress of the sampling about one centre.
type epoch struct {
	firstID             int // of its points, once one is named
	length, named, seen int // the evaluations that it needs, has asked for, and has
	centre, probes      losses.Count
	highest             float64        // of the centre's merits
	values              moments.Scalar // of the probes' merits
	shared              bool           // they vary far less than the noise between streams
	scouted             bool           // the search for scale has looked at them
}

// record counts an evaluation of this epoch.
func (m *Method) record(e *auto.Evaluation) {
	m.epoch.seen++
	switch lost := e.Y == nil; {
	case isCentre(e.Role):
		m.epoch.centre.Add(lost)
		if !lost {
			m.noise.addReplicate(e.Y, m.centre.n() > 0, m.weights)
			m.centre.add(e.Y)
			m.epoch.highest = max(m.epoch.highest, merit(m.weights, e.Y))
		}
	case e.Role >= probe:
		m.epoch.probes.Add(lost)
		if !lost {
			m.epoch.values.Add(merit(m.weights, e.Y))
		}
	}
}

// missing returns how many more values the epoch needs. The secant model needs
// particular pairs, so it counts them itself.
func (m *Method) missing() int {
	if s, counts := m.model.(*secant); counts {
		return s.missing()
	}
	return m.epoch.length - m.epoch.seen
}

// Batch returns what is left of the epoch, but only a small share of the run.
func (m *Method) Batch() int {
	if m.named < firstReplicates {
		return firstReplicates - m.named
	}
	most := batchSize(m.total, m.space.Dim())
	if m.scout.active && !m.epoch.scouted {
		most = scoutProbes + 3 - m.epoch.seen // with the centre twice, and a twin
	}
	return max(min(m.missing(), most), 1)
}

// begin starts an epoch of about n evaluations, in whole batches.
func (m *Method) begin(n int) {
	unit := batchUnit(m.total)
	m.epoch = epoch{length: max((n+unit/2)/unit, 1) * unit, highest: -auto.Largest}
	clear(m.centre.outputs)
}

// nextLength is step 6. It lengthens the epochs while the step is lost in the
// noise, and otherwise shortens them.
func (m *Method) nextLength(noisy bool) int {
	n := epochShortening * float64(m.epoch.length)
	if noisy {
		n = min(2*float64(m.epoch.length), epochShare*float64(m.total))
	}
	return max(int(min(n, longestEpoch)), m.model.shortest())
}

// batchUnit is the number of workers that a batch should be a multiple of,
// after total evaluations.
func batchUnit(total int) int {
	switch {
	case manyWorkers <= batchShare*float64(total):
		return manyWorkers
	case fewWorkers <= 2*epochShare*float64(total):
		return fewWorkers
	}
	return 1
}

// batchSize is the most points to name at once, after total evaluations.
func batchSize(total, dim int) int {
	unit := batchUnit(total)
	n := int(min(batchShare*float64(total), largestBatch, max(batchNumbers/float64(dim), manyWorkers)))
	return max(n/unit*unit, fewWorkers)
}

func (e *epoch) state(c *codec.Codec) {
	c.Int(&e.length, 1, math.MaxInt32)
	c.Count(&e.firstID, &e.named, &e.seen)
	e.centre.State(c)
	e.probes.State(c)
	c.Float(&e.highest)
	e.values.State(c)
	c.Bool(&e.scouted, &e.shared)
}
