package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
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

	daring bool      // the iterate may well give no values
	centre []float64 // the iterate
	here   moments   // at the iterate
	lost   float64   // likewise
	sides  []side    // two for each direction
	// streams holds those of the last block, for its mirror image to share.
	streams []int
}

// side is a block of probes at one point.
type side struct {
	x    []float64
	lost float64
	moments
}

// pair sums up the two sides of a direction.
type pair struct {
	span, shift []float64 // half the difference of the points, and their mean less the iterate
	odd, even   []float64 // the same of the values
	scatter     []float64 // of the values within the blocks, as a variance; nil if unknown
	n           float64   // the odd part is as precise as a mean of n values; 0 if a side has none
	centre      float64   // the number of values at the iterate
	blocked     bool      // a side lost more values than chance would
}

func newBatch(dim, directions int) batch {
	b := batch{centre: make([]float64, dim), here: newMoments(dim), sides: make([]side, 2*directions)}
	for k := range b.sides {
		b.sides[k] = side{x: make([]float64, dim), moments: newMoments(dim)}
	}
	return b
}

func (b *batch) begin(centre []float64, size int) {
	copy(b.centre, centre)
	b.size, b.repeats, b.proposed, b.arrived, b.lost, b.streams = size, 0, 0, 0, 0, b.streams[:0]
	b.here.reset()
}

// addProbes gives part of the batch to the points x ± offset.
func (b *batch) addProbes(offsets [][]float64, repeats int, set *convex.Set) {
	b.repeats = repeats
	for k := range b.sides {
		s := &b.sides[k]
		confine(floats.AddScaledTo(s.x, b.centre, float64(1-k%2*2), offsets[k/2]), b.centre, set)
		s.lost = 0
		s.reset()
	}
}

func (b *batch) probing() bool { return b.repeats > 0 }

// wanted hands out few doubtful points at a time, since a run ends if too many fail in a row.
func (b *batch) wanted() int {
	most := max(min(maxHandout, cacheSize/len(b.centre)/workers*workers), workers)
	if b.daring {
		most = workers
	} else if b.probing() {
		most = min(most, maxTrials)
	}
	return min(b.size-b.proposed%b.size, most)
}

func (b *batch) owns(id int) bool { return b.proposed > 0 && id >= b.first }

// complete waits for half of what an asynchronous caller has taken, since probes
// that come later are wasted.
func (b *batch) complete() bool {
	return b.here.n == 0 && b.lost >= hopeless || b.arrived >= b.size && (2*b.arrived >= b.proposed || b.arrived >= b.size+maxWait)
}

func (b *batch) propose(id int, dst []float64, r *replay) auto.Label {
	if b.proposed == 0 {
		b.first = id
	}
	slot, centres := b.proposed, b.size-len(b.sides)*b.repeats
	if b.proposed, b.last = b.proposed+1, id; slot >= b.size {
		slot %= b.size
	}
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
	if s := &b.sides[k]; s.n == 0 && s.lost >= hopeless {
		copy(dst, b.centre)
		return auto.Label{Stream: id, Role: atIterate}
	}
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
	b.arrived++
	if k := e.Role - firstProbe; k >= 0 && k < len(b.sides) {
		if s := &b.sides[k]; e.Y == nil {
			s.lost++
		} else if s.n >= enoughValues {
			s.addToMean(e.Y)
		} else {
			s.add(e.Y)
		}
		return
	}
	switch {
	case e.Y == nil:
		b.lost++
	case e.Role != atIterate && r.repeats(e.Y): // which is no new value
	case b.here.n >= enoughValues && n.ordinary:
		b.here.addToMean(e.Y)
	default:
		n.sample(e.Y, &b.here)
		b.here.add(e.Y)
	}
}

func (b *batch) pairs(l *losses, n *noise) []pair {
	x := b.centre
	pairs := make([]pair, len(b.sides)/2)
	for j := range pairs {
		u, v, p := &b.sides[2*j], &b.sides[2*j+1], &pairs[j]
		p.blocked = l.excessive(u.lost, u.n) || l.excessive(v.lost, v.n)
		if centre := (&side{x: x, moments: b.here}); u.n == 0 { // a one-sided difference will do
			u = centre
		} else if v.n == 0 {
			v = centre
		}
		p.span, p.shift = halves(u.x, v.x, x)
		p.odd, p.even = halves(u.mean, v.mean, b.here.mean)
		p.centre = b.here.n
		p.winsorise(b.here.mean, n)
		if v.n > 0 {
			p.n = 4 / (1/u.n + 1/v.n)
		}
		if df := u.df + v.df; df > 0 {
			p.scatter = linalg.Along(u.square, 1, v.square)
			floats.Scale(1/df, p.scatter)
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

// anyGround returns a probe that gave a value, or nil.
func (b *batch) anyGround() []float64 {
	if k := slices.IndexFunc(b.sides, func(s side) bool { return s.n > 0 }); k >= 0 && b.probing() {
		return b.sides[k].x
	}
	return nil
}
