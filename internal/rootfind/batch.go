package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/losses"
	"github.com/sa/sa/internal/moments"
)

// The roles of an evaluation. A probe's is firstProbe plus the index of its side.
const (
	atIterate = auto.Unplanned + 1 + iota
	original  // at the iterate, and to be replayed
	replayed
	firstProbe
)

// batch is the evaluations behind one step: values at the iterate, then perhaps
// a block of probes at each side of each direction. A block gives a Markov chain
// time to respond. Asked for more points than it has, it goes round again.
type batch struct {
	size, repeats     int // repeats is the length of a block, or 0 without probes
	first, last       int // the IDs of its points
	proposed, arrived int

	streak int            // values lost in a row, in this batch and before
	risky  bool           // the iterate may well give no values
	centre []float64      // the iterate
	here   moments.Vector // at the iterate
	lost   float64        // likewise
	sides  []side         // two for each direction
	// streams holds those of the last block, for its mirror image to share.
	streams []int
}

// side is a block of probes at one point.
type side struct {
	x    []float64
	lost float64
	moments.Vector
}

// pair sums up the two sides of a direction.
type pair struct {
	span, shift []float64 // half the difference of the points, and their mean less the iterate
	odd, even   []float64 // the same of the values
	n           float64   // the odd part is as precise as a mean of n values; 0 if a side has none
	centre      float64   // the number of values at the iterate
	blocked     bool      // a side lost more values than chance would, or was given up
}

func (b *batch) makeSides(directions int) {
	for len(b.sides) < 2*directions {
		b.sides = append(b.sides, side{x: make([]float64, len(b.centre)), Vector: moments.NewVector(len(b.centre))})
	}
	b.sides = b.sides[:2*directions]
}

// losses counts those at the iterate.
func (b *batch) losses() losses.Count { return losses.Count{Lost: b.lost, Kept: b.here.N} }

func (b *batch) begin(centre []float64, size int) {
	copy(b.centre, centre)
	b.size, b.repeats, b.proposed, b.arrived, b.lost, b.streams = size, 0, 0, 0, 0, b.streams[:0]
	b.here.Reset()
}

// addProbes gives part of the batch to the points x ± offset.
func (b *batch) addProbes(offsets [][]float64, repeats int, set *convex.Set) {
	b.repeats = repeats
	b.makeSides(len(offsets))
	for k := range b.sides {
		s := &b.sides[k]
		confine(floats.AddScaledTo(s.x, b.centre, float64(1-k%2*2), offsets[k/2]), b.centre, set)
		s.lost = 0
		s.Reset()
	}
}

func (b *batch) probing() bool { return b.repeats > 0 }

// wanted hands out few risky points at a time, since a run ends if too many fail in a row.
func (b *batch) wanted() int {
	most := max(min(maxHandout, cacheSize/len(b.centre)/workers*workers), workers)
	if b.risky {
		most = workers
	} else if b.probing() {
		most = min(most, maxRisky)
	}
	return min(b.size-b.proposed%b.size, most)
}

func (b *batch) owns(id int) bool { return b.proposed > 0 && id >= b.first }

// complete reports whether the batch has all its values, or has met a run of losses.
// It waits for half of what an asynchronous caller has taken, since probes that
// come later are wasted.
func (b *batch) complete() bool {
	givenUp := b.streak >= hopeless && b.arrived >= min(b.proposed, maxRisky)
	return givenUp || b.arrived >= b.size && (2*b.arrived >= b.proposed || b.arrived >= b.size+maxHandout)
}

func (b *batch) propose(id int, dst []float64, r *replay) auto.Label {
	if b.proposed == 0 {
		b.first = id
	}
	slot, centres := b.proposed%b.size, b.size-len(b.sides)*b.repeats
	b.proposed, b.last = b.proposed+1, id
	if slot < centres {
		copy(dst, b.centre)
		switch testing := b.probing() && r.open() && centres >= minReplay; {
		case testing && b.proposed == 1:
			return auto.Label{Stream: id, Role: original}
		case testing && b.proposed == centres:
			return auto.Label{Stream: b.first, Role: replayed}
		}
		return auto.Label{Stream: id, Role: atIterate}
	}
	k, turn := (slot-centres)/b.repeats, (slot-centres)%b.repeats
	copy(dst, b.sides[k].x)
	label := auto.Label{Stream: id, Role: firstProbe + k}
	switch {
	case !r.pure():
	case k%2 == 0:
		b.streams = append(b.streams[:min(turn, len(b.streams))], id)
	case turn < len(b.streams):
		label.Stream = b.streams[turn]
	}
	return label
}

func (b *batch) observe(e *auto.Evaluation, r *replay, n *noise) {
	b.arrived, b.streak = b.arrived+1, b.streak+1
	if e.Y != nil {
		b.streak = 0
	}
	if k := e.Role - firstProbe; k >= 0 && k < len(b.sides) {
		if s := &b.sides[k]; e.Y == nil {
			s.lost++
		} else {
			s.AddToMean(e.Y)
		}
		return
	}
	switch {
	case e.Y == nil:
		b.lost++
	case e.Role != atIterate && r.repeats(e.Y): // which is no new value
	case b.here.N >= minNoiseDF && n.ordinary:
		b.here.AddToMean(e.Y)
	default:
		n.sample(e.Y, &b.here)
		b.here.Add(e.Y)
	}
}

func (b *batch) pairs(chance losses.Count, n *noise) []pair {
	blocked := func(s *side) bool { return s.N+s.lost == 0 || losses.Count{Lost: s.lost, Kept: s.N}.Exceeds(chance) }
	x, pairs := b.centre, make([]pair, len(b.sides)/2)
	for j := range pairs {
		u, v, p := &b.sides[2*j], &b.sides[2*j+1], &pairs[j]
		p.blocked, p.centre = blocked(u) || blocked(v), b.here.N
		if centre := (&side{x: x, Vector: b.here}); u.N == 0 { // a one-sided difference will do
			u = centre
		} else if v.N == 0 {
			v = centre
		}
		p.span, p.shift = halves(u.x, v.x, x)
		p.odd, p.even = halves(u.Mean, v.Mean, b.here.Mean)
		p.winsorise(b.here.Mean, n)
		if v.N > 0 {
			p.n = 4 / (1/u.N + 1/v.N)
		}
	}
	return pairs
}

// winsorise cuts the odd part where one side has met a wall, as an exponential
// is. The sign of the slope is then worth keeping, but not its size.
func (p *pair) winsorise(centre []float64, n *noise) {
	for i, odd := range p.odd {
		lesser := math.Abs(math.Abs(odd) - math.Abs(p.even[i]))
		p.odd[i] = clamp(odd, lopsided*(lesser+math.Abs(centre[i])+n.extreme(i)))
	}
}

// halves returns (a − b)/2 and (a + b)/2 − centre.
func halves(a, b, centre []float64) (odd, even []float64) {
	odd, even = make([]float64, len(a)), make([]float64, len(a))
	for i, c := range centre {
		odd[i], even[i] = (a[i]-b[i])/2, ((a[i]-c)+(b[i]-c))/2
	}
	return odd, even
}

// blockedShare returns the share of the pairs that are blocked.
func blockedShare(pairs []pair) float64 {
	return float64(len(slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return !p.blocked }))) / float64(len(pairs))
}

// replay finds out whether the oracle is a pure function of the point and its
// random numbers, by repeating both. Only then may probes share random numbers,
// since those would corrupt an oracle's state.
type replay struct {
	matches int // or −1 after a mismatch
	first   []float64
	matched bool // in this batch
}

func (r *replay) open() bool { return r.matches >= 0 }
func (r *replay) pure() bool { return r.matches >= proofs }

// repeats takes the original or its replay, in either order, and reports whether
// it is the second and the same as the first.
func (r *replay) repeats(y []float64) bool {
	if len(r.first) == 0 {
		r.first = append(r.first, y...)
		return false
	}
	r.matched = slices.Equal(r.first, y)
	if !r.matched {
		r.matches = -1
	}
	return r.matched
}

// conclude ends a batch. A match counts only if other streams gave other values.
func (r *replay) conclude(varied bool) {
	if r.matched && varied && r.open() {
		r.matches = min(r.matches+1, proofs)
	}
	r.first, r.matched = r.first[:0], false
}
