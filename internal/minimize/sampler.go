package minimize

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/stream"
)

// The roles of points. Pair j of a group has the roles probe+2j and probe+2j+1.
const (
	replicate   = auto.Unplanned + 1 + iota // the centre, on a stream of its own
	challenge                               // a point that may be better than the centre
	twin                                    // a probe once more, on another stream
	atStart                                 // the start, on a group's stream
	groupCentre                             // the centre, on its group's stream
	probe
)

func isCentre(role int) bool { return role == replicate || role == groupCentre }

// maxPairs is the most pairs that a model may put in a group.
const maxPairs = 12

// sampler names the points of one group after another. A group is the centre
// and a few mirrored pairs of probes about it, all on one random stream.
type sampler struct {
	seed    uint64
	draws   int         // of random streams so far
	stream  int         // of the group
	centre  []float64   // of the group
	offsets [][]float64 // of its pairs, in a space for maxPairs
	next    int         // the number of its probes that have been named

	src stream.Source
	rng *rand.Rand
}

func newSampler(seed uint64, dim int) *sampler {
	s := &sampler{seed: seed, centre: make([]float64, dim), offsets: make([][]float64, maxPairs)}
	for j := range s.offsets {
		s.offsets[j] = make([]float64, dim)
	}
	s.offsets, s.rng = s.offsets[:0], rand.New(&s.src)
	return s
}

// random returns a generator on a new stream.
func (s *sampler) random() *rand.Rand {
	s.draws++
	s.src.Seek(s.seed, stream.Direction, uint64(s.draws))
	return s.rng
}

// busy reports whether the group has probes left to name.
func (s *sampler) busy() bool { return s.next < 2*len(s.offsets) }

// open starts a group about centre, whose first evaluation is id.
func (s *sampler) open(id int, centre []float64, m model) auto.Label {
	copy(s.centre, centre)
	s.offsets = s.offsets[:m.plan(s.offsets[:maxPairs], id, centre, s.random())]
	s.stream, s.next = id, 0
	return auto.Label{Stream: id, Role: groupCentre}
}

// peek writes the group's next probe to x.
func (s *sampler) peek(x []float64) {
	floats.AddScaledTo(x, s.centre, float64(1-s.next%2*2), s.offsets[s.next/2])
}

// probe names the group's next probe.
func (s *sampler) probe(x []float64) auto.Label {
	s.peek(x)
	s.next++
	return auto.Label{Stream: s.stream, Role: probe + s.next - 1}
}

// keepOffBounds stops the probe x short of the faces of a box, as an interior-point
// method does. Users put a bound where the function is about to blow up.
func keepOffBounds(x, centre []float64, set *convex.Set) {
	if set == nil || !set.IsBox() {
		return
	}
	for i, c := range centre {
		x[i] = clamp(x[i], c+toBoundary*(set.Lower[i]-c), c+toBoundary*(set.Upper[i]-c))
	}
}

// drop gives up the rest of the group.
func (s *sampler) drop() { s.offsets, s.next = s.offsets[:0], 0 }

// jitter moves x by a tiny share of the window's reach. Repeats then differ, so
// noise that is a fixed function of x shows as noise.
func (s *sampler) jitter(x, reach []float64) {
	rng := s.random()
	var bits uint64
	// Signs alone would repeat in few dimensions.
	size := jitter * rng.Float64()
	for i := range x {
		if i%64 == 0 {
			bits = rng.Uint64()
		}
		x[i] += size * float64(1-int(bits&1)*2) * reach[i]
		bits >>= 1
	}
}

func (s *sampler) state(c *codec.Codec) {
	c.Uint64(&s.seed)
	c.Count(&s.draws, &s.stream)
	pairs := len(s.offsets)
	c.Int(&pairs, 0, maxPairs)
	s.offsets = s.offsets[:pairs]
	c.Int(&s.next, 0, 2*pairs)
	c.Finite(s.centre)
	c.Finite(s.offsets...)
}
