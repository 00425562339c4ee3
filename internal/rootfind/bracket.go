package rootfind

import "math"

// bracket safeguards a scalar equation whose value fades with distance, as a
// robust score does. Newton steps then lead away from the root without end. So
// while the iterate runs off, scouts look the other way for a change of sign, and
// after one is found, bisection replaces any step that leaves it.
type bracket struct {
	start, width float64 // the first ones
	astray       int     // reviews in a row that saw no change of sign, far from the start
	scouts       int
	scouting     bool // the batch is a scout's

	ends      [2]float64 // where the value was clearly negative, and positive
	known     [2]bool
	closed    bool // by a scout
	bisection int  // counts those made
}

// note takes a point at which the value y is clearly not zero.
func (b *bracket) note(x, y float64) {
	k := 0
	if y > 0 {
		k = 1
	}
	if b.scouting && b.known[1-k] {
		b.ends[k], b.known[k], b.closed = x, true, true
	} else if !b.scouting && (b.closed && b.holds(x) || !b.known[0] && !b.known[1]) {
		b.ends[k], b.known[k] = x, true
	}
}

func (b *bracket) holds(x float64) bool { return (x-b.ends[0])*(x-b.ends[1]) < 0 }

// review takes the iterate, and whether the probes on its two sides clearly differed in sign.
func (b *bracket) review(x float64, straddled bool) {
	if b.astray++; straddled || math.Abs(x-b.start) < runaway*b.width {
		b.astray = 0
	}
}

// scout returns the next point to look at, on the far side of the start from x.
func (b *bracket) scout(x float64) (at float64, wanted bool) {
	distance := math.Ldexp(b.width, b.scouts)
	if b.closed || b.astray < patience || distance > math.Abs(x-b.start) {
		return 0, false
	}
	b.scouts, b.astray = b.scouts+1, patience-1
	return b.start - math.Copysign(distance, x-b.start), true
}

// bisect returns the middle and the length of the bracket if x has left it. It
// gives up in the end, since an end may be wrong or the change of sign a pole.
func (b *bracket) bisect(x float64) (middle, length float64, wanted bool) {
	length = math.Abs(b.ends[1] - b.ends[0])
	middle = (b.ends[0] + b.ends[1]) / 2
	if !b.closed || b.bisection >= maxBisections || math.Abs(x-middle) < length {
		return 0, 0, false
	}
	b.bisection++
	return middle, length, true
}

// noteSigns tells the bracket of the batch's clear values.
func (s *Solver) noteSigns(x float64) {
	sign := func(x float64, m *moments) float64 {
		if m.n == 0 || s.reviews == 0 || !(s.noise.size(m.mean) > s.noise.chance(m.n)) {
			return 0
		}
		s.bracket.note(x, m.mean[0])
		return math.Copysign(1, m.mean[0])
	}
	if sign(x, &s.batch.here); s.batch.probing() {
		u, v := &s.batch.sides[0], &s.batch.sides[1]
		s.bracket.review(x, sign(u.x[0], &u.moments)*sign(v.x[0], &v.moments) < 0)
	}
}

// keepBracketed starts afresh from the middle of a bracket that the iterate has left.
func (s *Solver) keepBracketed() {
	if middle, length, wanted := s.bracket.bisect(s.x[0]); wanted {
		s.x = s.feasible([]float64{middle})
		s.model.restart([]float64{limitWidth(length/4, s.x, 0, s.set)})
		s.best.widths = s.model.widths()
		s.tape.records, s.tape.from, s.tape.tail.n = nil, 0, 0
		s.best.n, s.stride, s.due, s.stale = 0, 0, 0, s.batch.last+1
		s.debug("bisection", "length", length)
	}
}
