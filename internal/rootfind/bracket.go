package rootfind

import (
	"math"

	"github.com/sa/sa/internal/moments"
)

// bracket safeguards a scalar equation whose value fades with distance, as a
// robust score does. Its slope then leads away from the root without end. So while
// the iterate runs off, scouts look the other way for a change of sign.
type bracket struct {
	start, width float64 // the first ones
	astray       int     // reviews in a row, far from the start, whose probes had no change of sign
	scouts       [2]int  // how many have gone below the start, and above it
	scouting     bool    // the batch is a scout's

	sign, at float64 // of the last scout's value that was clearly not 0, and where that was
	closed   bool    // a scout has found the other sign
}

// scout returns the next point to look at: the start, and then points ever farther
// beyond it, as seen from the iterate x.
func (b *bracket) scout(x float64) (at float64, wanted bool) {
	away := math.Copysign(1, b.start-x)
	sent := &b.scouts[index(away)]
	distance := math.Ldexp(b.width, *sent) - b.width
	if b.closed || b.astray < patience || distance > math.Abs(x-b.start) {
		return 0, false
	}
	*sent++
	b.astray = patience - 1
	return b.start + away*distance, true
}

// clearSign returns the sign of a scalar mean that is more than noise of this
// variance would give, and otherwise 0.
func clearSign(m *moments.Vector, variance float64) float64 {
	if square(m.Mean[0])*m.N > square(clearly)*variance {
		return math.Copysign(1, m.Mean[0])
	}
	return 0
}

// watchForRunaway counts the reviews that call for scouts.
func (s *Solver) watchForRunaway() {
	b, sides := &s.bracket, s.batch.sides
	variance := square(s.noise.unit[0]) * s.noise.persistence
	straddled := clearSign(&sides[0].Vector, variance)*clearSign(&sides[1].Vector, variance) < 0
	b.astray++
	if straddled || math.Abs(s.x[0]-b.start) < scoutDistance*b.width {
		b.astray = 0
	}
}

// takeScout begins afresh between two scouts whose signs differ. They give the plain
// recursion its sign and scale, and with those it finds the change.
func (s *Solver) takeScout() {
	b, x, here := &s.bracket, s.batch.centre[0], &s.batch.here
	sign := clearSign(here, here.Squares[0]/here.DF)
	if sign == 0 {
		return
	}
	b.closed = sign == -b.sign && x != b.at
	if b.closed {
		s.begin([]float64{(x + b.at) / 2}, []float64{firstWidth * math.Abs(x-b.at) / 2}, sign*math.Copysign(1, x-b.at))
		s.debug("bracket", "ends", []float64{x, b.at})
	}
	b.sign, b.at = sign, x
}
