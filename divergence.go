package sa

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
)

const divergenceRemedy = "use a smaller step size, or let FindRoot or Minimize choose it"

// pace tells a blow-up from a long journey. A stable recursion slows down as
// it nears the solution, so it cannot get much farther than its first speed
// would carry it.
type pace struct {
	start []float64
	clock float64 // the sum of the step sizes
	speed float64 // the largest element of the first two nonzero directions
	seen  int     // elements of those directions so far
}

func (p *pace) note(gamma float64, direction []float64) {
	p.clock += gamma
	if p.learning() {
		p.learn(direction)
	}
}

func (p *pace) learning() bool { return p.seen < 2*len(p.start) }

func (p *pace) learn(direction []float64) {
	var speed float64
	for _, v := range direction {
		if v = math.Abs(v); v > speed {
			speed = v
		}
	}
	if speed > 0 {
		p.speed = max(p.speed, speed)
		p.seen += len(direction)
	}
}

// check returns an error if the named point has blown up.
func (p *pace) check(name string, x []float64, step int) error {
	inf := math.Inf(1)
	from, distance := floats.Norm(p.start, inf), floats.Distance(x, p.start, inf)
	// The second bound spares a path that gathers speed as it leaves a saddle.
	if firstNonFinite(x) < 0 && (distance <= 1e4*p.clock*p.speed || distance <= 1e3*max(from, 1)) {
		return nil
	}
	return failure(ErrDiverged, step, "the %s grew from %.2g to %.2g; %s", name, from, floats.Norm(x, inf), divergenceRemedy)
}

func (p *pace) state(c *codec.Codec) {
	c.Finite(p.start)
	c.Float(&p.clock, &p.speed)
	c.Count(&p.seen)
}
