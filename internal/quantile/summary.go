// Package quantile estimates a quantile of a stream, with an interval, in
// constant memory. It only ever compares samples, so their units, their shape
// and the distances between them make no difference.
package quantile

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
)

const (
	// Capacity is the number of distinct values that are kept. In random order
	// it leaves a rank uncertain by a small part of its standard error.
	Capacity = 512
	// thinned is the number that thinning leaves at most, so that it is rare.
	thinned = Capacity * 3 / 4
	// coarsening is the factor by which the resolution moves in the search for
	// the finest that fits.
	coarsening = 1.25
	// maxGap bounds the gap of every entry, as a fraction of the count. Any rank
	// is then within half of it of a kept sample's, wherever the quantile moves.
	maxGap = 0.015
)

// summary keeps some of the samples in order, with bounds on their ranks that
// hold whatever the order of arrival. The entries are those of Greenwald and
// Khanna's summary. Here they lie densest around one rank.
type summary struct {
	entries []entry
	n       int
	// resolution is the weight that an entry may have, as a fraction of its
	// distance from that rank.
	resolution float64
}

type entry struct {
	value float64
	// weight counts the samples that the entry stands for: those equal to it,
	// and smaller ones that were dropped. So the weights up to and including an
	// entry sum to a lower bound on the number of samples ≤ value.
	weight int
	// gap, added to the weights before the entry, is an upper bound on the
	// number of samples < value.
	gap int
	// limit is the weight up to which the entry takes in smaller samples.
	limit int
}

// doubt returns how far the bounds on the entry's rank are apart.
func (e entry) doubt() int { return max(e.gap+1-e.weight, 0) }

// add takes a sample. There must be room for an entry.
func (s *summary) add(x float64) {
	s.n++
	i, end := 0, len(s.entries)
	for i < end { // twice as fast as slices.BinarySearchFunc
		if mid := (i + end) / 2; s.entries[mid].value < x {
			i = mid + 1
		} else {
			end = mid
		}
	}
	if i == len(s.entries) {
		s.entries = append(s.entries, entry{value: x, weight: 1})
		return
	}
	switch e := &s.entries[i]; {
	case e.value == x:
		e.weight++
	case e.weight < e.limit:
		e.weight++
		e.gap++
	default:
		s.entries = slices.Insert(s.entries, i, entry{value: x, weight: 1, gap: e.gap})
	}
}

// thin makes room. It keeps most detail within about width of the given rank.
func (s *summary) thin(rank, width float64) {
	s.resolution = max(s.resolution/coarsening/coarsening, 1.0/Capacity)
	// A checkpoint may hold wider gaps than maxGap. New neighbours inherit them,
	// and can merge only if those gaps may keep pace with the count.
	n := float64(s.n)
	widest := slices.MaxFunc(s.entries, func(a, b entry) int { return a.gap - b.gap }).gap
	bound := max(maxGap, float64(widest)/(n-(Capacity-thinned)))
	for len(s.entries) > thinned {
		s.resolution *= coarsening
		// The bound gives way only when nothing else makes room.
		s.merge(rank, width, int(n*min(bound*max(s.resolution, 1), 1)))
	}
}

// merge drops each entry whose weight the next one can take without its gap
// passing mostGap. The least and the greatest sample stay.
func (s *summary) merge(rank, width float64, mostGap int) {
	kept, before := s.entries[:1], s.entries[0].weight
	for _, e := range s.entries[1:] {
		distance := math.Abs(float64(before) - rank)
		before += e.weight
		local := int(min(s.resolution*(width+distance), float64(s.n)))
		e.limit = local
		if mostGap < s.n {
			e.limit = min(local, e.weight+max(mostGap-e.gap, 0)) // the gap grows with the weight
		}
		last := kept[len(kept)-1]
		// Doubt is inherited, so it would pile up if sure entries gave way to unsure ones.
		lostCertainty := max(e.doubt()-last.doubt(), 0)
		if len(kept) > 1 && last.weight+e.weight <= e.limit && last.weight+e.weight+lostCertainty <= local {
			e.weight += last.weight
			e.gap += last.weight
			kept = kept[:len(kept)-1]
		}
		kept = append(kept, e)
	}
	s.entries = kept
}

// nearest returns the kept sample whose rank is surest to be close to k, and
// the middle of the ranks that it may have. There must be a sample.
func (s *summary) nearest(k int) (value, rank float64) {
	least, before := math.MaxInt, 0
	for _, e := range s.entries {
		first, last := before+e.gap+1, before+e.weight
		if miss := max(first-k, k-last); miss < least {
			least, value, rank = miss, e.value, (float64(first)+float64(last))/2
		}
		before = last
	}
	return value, rank
}

// enclose returns kept samples that are sure to lie at or below the one of rank
// lo, and at or above the one of rank hi, for 1 ≤ lo ≤ hi ≤ n.
func (s *summary) enclose(lo, hi int) (lower, upper float64) {
	before := 0
	for _, e := range s.entries {
		if before+e.gap < lo {
			lower = e.value
		}
		before += e.weight
		if before >= hi {
			return lower, e.value
		}
	}
	panic("quantile: the weights do not sum to the count")
}

func (s *summary) state(c *codec.Codec) {
	size := len(s.entries)
	c.Int(&size, 0, Capacity-1)
	c.Float(&s.resolution)
	if !(s.resolution >= 0) {
		c.Fail("its resolution is %v", s.resolution)
	}
	s.entries, s.n = s.entries[:size], 0
	previous := math.Inf(-1)
	for i := range s.entries {
		e := &s.entries[i]
		c.Float(&e.value)
		c.Int(&e.weight, 1, math.MaxInt-s.n)
		c.Count(&e.gap, &e.limit)
		if !(e.value > previous) || math.IsInf(e.value, 1) || i == 0 && e.gap+e.limit != 0 {
			c.Fail("its samples are out of order")
		}
		previous = e.value
		s.n += e.weight
	}
}
