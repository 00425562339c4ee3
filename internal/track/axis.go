package track

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// axis tracks one coordinate by its own equation. It is measured in pairs, at
// centre + side·width and then at centre − side·width.
type axis struct {
	centre, width, side float64
	last                sample
	unit                float64 // the width when the search began or ended
	tests               signTests

	search search

	slope float64 // zero while searching
	trend float64 // the mean of the pairs' residuals
	bank  bank
}

type sample struct{ x, y float64 }

// search is what an axis knows before it has a slope.
type search struct {
	sign, odds float64 // the direction expected, if any, and the odds that it needs
	quiet      float64 // the size of a difference when nothing responds

	pairs, size, level float64 // at this width: a count, and sums of |rise| and of y
}

// observe takes a measurement, which may close a pair.
func (a *axis) observe(s sample, closing bool) {
	previous := a.last
	a.last = s
	if a.slope == 0 {
		if closing {
			a.seek(previous, s)
		}
		return
	}
	a.centre = a.bank.add(s.x - s.y/a.slope)
	_, step := a.bank.mean()
	if !closing {
		// If the slope is overestimated, the centre has just moved toward the first
		// probe. At a step near 2 the second probe would land on it, so widen the pair.
		a.width *= max(step, 1)
		return
	}
	a.revise(previous, s)
	// A filter's squared error is about its step times that of its predictions.
	a.width = dither * math.Sqrt(step) * a.bank.spread
}

// seek widens the probes until the equation clearly responds, and the root seems
// within reach of them.
func (a *axis) seek(first, second sample) {
	rise, run := a.side*(first.y-second.y), a.side*(first.x-second.x)
	if run <= 0 { // a constraint holds the coordinate
		return
	}
	s := &a.search
	a.tests.add(rise, run)
	s.pairs++
	s.size += math.Abs(rise)
	s.level += first.y/2 + second.y/2

	test, sign := a.tests.leader()
	odds := float64(firstOdds)
	if sign == s.sign {
		odds = s.odds
	}
	switch {
	case test.evidence < 0:
		a.width *= s.widening(run > a.width/2)
	case test.evidence > math.Log(odds) && sign*test.rise > 0:
		slope := test.rise / test.run
		if distance := s.level / s.pairs / slope; math.Abs(distance) <= reach*a.width {
			a.centre = first.x/2 + second.x/2 - distance
			a.slope, a.unit, a.bank = slope, a.width, newBank(a.centre)
		} else {
			a.width *= approach
			s.sign, s.odds, s.quiet = sign, repeatedOdds, 0
		}
	default:
		return
	}
	a.tests, s.pairs, s.size, s.level = signTests{}, 0, 0, 0
}

// widening returns the factor for a width that showed no response. If other
// coordinates' probes mask the response, the width shrinks, or all would widen
// without end. It does not grow while a constraint limits the probes.
func (s *search) widening(free bool) float64 {
	size := s.size / s.pairs
	if s.quiet == 0 {
		s.quiet = size
	}
	switch {
	case size > crosstalk*s.quiet:
		s.quiet *= creep
		return 0.5
	case free:
		return 2
	}
	return 1
}

// revise corrects the slope from the part of a pair's difference that it fails
// to explain. The side is random, so the root's motion cannot bias that.
func (a *axis) revise(first, second sample) {
	run := first.x - second.x
	if run == 0 || first.y == 0 && second.y == 0 { // a constraint holds it, or it rests in a dead zone
		return
	}
	residual := (first.y-second.y)/a.slope - run - a.trend
	a.trend += residual / trendMemory
	rise, spread := a.side*residual, a.bank.spread

	// Least squares follows slow changes.
	factor := math.Exp(min(max(a.width/spread*rise/spread/slopeMemory, -maxNudge), maxNudge))
	// The sign test catches gross errors. Rare events are mostly ties, which
	// would pass for no slope at all.
	if first.y != second.y {
		a.tests.add(rise, a.side*run)
		a.tests.restartLosing()
	}
	if test, _ := a.tests.leader(); test.evidence > math.Log(revisingOdds) && test.run > 0 {
		factor = min(max(1+test.rise/test.run, 1.0/maxRevision), maxRevision)
		a.tests = signTests{}
	}
	a.slope *= factor
	a.bank.spread /= factor
}

func (a *axis) state(c *codec.Codec) {
	s := &a.search
	finite(c, &a.centre, &a.width, &a.side, &a.last.x, &a.last.y, &a.unit, &a.slope, &a.trend)
	finite(c, &s.sign, &s.odds, &s.quiet, &s.pairs, &s.size, &s.level)
	a.tests.state(c)
	a.bank.state(c)
}

// finite lists numbers that must be finite.
func finite(c *codec.Codec, ps ...*float64) {
	for _, p := range ps {
		c.Float(p)
		if math.IsNaN(*p) || math.IsInf(*p, 0) {
			c.Fail("a field holds %v", *p)
		}
	}
}
