package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/legacy/auto"
)

const maxRungs = 8

// survey finds, for each coordinate, the width at which the function rises by
// the same amount. A rung probes the coordinates that are still open, in rounds
// that end with values at x.
type survey struct {
	set    *convex.Set
	x      []float64
	widths []float64
	found  []float64 // the width that gives the target rise; 0 while open, −1 if given up
	seen   []float64 // a rise that a probe of half the width has yet to confirm, or minus a response that a wider one must exceed
	target float64
	sd     float64 // of an even part
	rung   int
	next   int   // the coordinate at which the round starts
	most   int   // coordinates in a round
	round  []int // the open ones from there
}

const surveyTail = 4

func newSurvey(x, widths []float64, set *convex.Set, sd, rise float64) *survey {
	s := &survey{set: set, x: slices.Clone(x), widths: slices.Clone(widths), found: make([]float64, len(x)), seen: make([]float64, len(x)), sd: sd, target: max(12*sd, rise), most: 62}
	for i := range s.widths {
		s.widths[i] *= clip(math.Sqrt(float64(len(x))*s.target/rise), 1, 10)
	}
	s.plan()
	return s
}

func (s *survey) done() bool { return len(s.round) == 0 }

// plan lists the coordinates of the next round.
func (s *survey) plan() {
	s.round = s.round[:0]
	for ; s.rung < maxRungs; s.rung, s.next = s.rung+1, 0 {
		for i := s.next; i < len(s.x) && len(s.round) < s.most; i++ {
			if s.found[i] == 0 {
				s.round = append(s.round, i)
			}
		}
		if len(s.round) > 0 {
			return
		}
	}
}

// span returns the distances that probes of coordinate i go up and down.
func (s *survey) span(i int) (up, down float64) {
	w, x := s.widths[i], s.x[i]
	up, down = s.set.Clamp(i, x+w)-x, x-s.set.Clamp(i, x-w)
	// With no room on one side, both go to the other.
	if up < down/4 {
		return -down / 2, down
	} else if down < up/4 {
		return up, -up / 2
	}
	return up, down
}

func (s *survey) Round() (int, bool) { return auto.Octet(surveyTail + 2*len(s.round)), true }

// Point gives every point of a round the same random numbers.
func (s *survey) Point(dst []float64, k int) int {
	copy(dst, s.x)
	if k >= 2*len(s.round) {
		return 0
	}
	i := s.round[k/2]
	up, down := s.span(i)
	dst[i] = s.set.Clamp(i, dst[i]+[2]float64{up, -down}[k%2])
	return 0
}

func (s *survey) Absorb(values []float64) {
	var centre tally
	for _, v := range values[2*len(s.round):] {
		centre.add(v)
	}
	for k, i := range s.round {
		up, down := s.span(i)
		high, low := values[2*k]-centre.mean, values[2*k+1]-centre.mean
		w := max(up, down)
		rise := math.Abs((high/up+low/down)/(up+down)) * w * w
		noise := s.sd * w * w / math.Abs(up*down)
		response, cramped := max(math.Abs(high), math.Abs(low)), w < 0.99*s.widths[i]
		switch seen := s.seen[i]; {
		case seen > 0 && rise < 0.45*seen && rise > 0.04*seen:
			s.found[i] = 2 * w * math.Sqrt(s.target/seen)
		case seen > 0 && rise > 12*noise:
			s.seen[i], s.widths[i] = rise, w/2
		case seen > 0:
			s.found[i] = -1
		case rise > 30*s.target:
			s.widths[i] = w * max(math.Sqrt(s.target/rise), 1e-3)
		case rise > max(6*noise, s.target/30) && s.rung == 0:
			s.found[i] = w * math.Sqrt(s.target/rise)
		case rise > max(20*noise, s.target/30):
			s.seen[i], s.widths[i] = rise, w/2 // the function may have levelled off
		case cramped || response > 1e3*s.target || response < -2*seen:
			s.found[i] = -1
		default:
			if response > 4*noise {
				s.seen[i] = -response
			}
			s.widths[i] = min(w*clip(math.Sqrt(3*s.target/max(rise, noise)), 4, 30)*float64(1+s.rung/2), convex.Far/1e10)
		}
	}
	s.next = s.round[len(s.round)-1] + 1
	s.plan()
}

// StepBack narrows the round to find the coordinate that overflows.
func (s *survey) StepBack() {
	if len(s.round) > 1 {
		s.most = (len(s.round) + 1) / 2
	} else {
		s.widths[s.round[0]] /= 10
		s.next, s.most = s.round[0]+1, 8
	}
	s.plan()
}

// scales returns widths like the old ones in size, with the proportions found.
func (s *survey) scales(old []float64) []float64 {
	var ratios []float64
	for i, w := range s.found {
		if w > 0 {
			ratios = append(ratios, w/old[i])
		}
	}
	scales := slices.Clone(old)
	if len(ratios) == 0 {
		return scales
	}
	slices.Sort(ratios)
	typical := ratios[len(ratios)/2]
	if ratios[len(ratios)-1] > 100*ratios[0] {
		typical = math.Sqrt(float64(len(old))) // the old widths were no guide
	}
	for i, w := range s.found {
		// A small change may be no more than the survey's own error.
		if k := w / typical / old[i]; k > 2 || k > 0 && k < 0.5 {
			scales[i] *= k
		}
	}
	return scales
}

func (s *survey) State(c *codec.Codec) {
	c.Finite(s.x, s.widths, s.found, s.seen)
	c.Float(&s.target, &s.sd)
	c.Int(&s.rung, 0, maxRungs-1)
	c.Int(&s.next, 0, len(s.x))
	c.Int(&s.most, 1, 62)
	if c.Reading() && c.OK() {
		if s.plan(); s.done() {
			c.Fail("its survey has nothing to probe")
		}
	}
}
