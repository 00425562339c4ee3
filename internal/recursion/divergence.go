package recursion

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/vec"
)

// Remedy is the advice that comes with a blow-up.
const Remedy = "use a smaller step size, or let FindRoot or Minimize choose it"

const (
	// maxOvershoot is how many times farther a path may get than its first speed
	// would have carried it.
	maxOvershoot = 1e4
	// freeGrowth is how many times its own size a start may always move. That
	// spares a path that gathers speed as it leaves a saddle.
	freeGrowth = 1e3
)

// Pace tells a blow-up from a long journey. A stable recursion slows down as
// it nears the solution, so it cannot get much farther than its first speed
// would carry it.
type Pace struct {
	Start []float64
	Clock float64 // the sum of the step sizes
	Speed float64 // the largest element of the first two nonzero directions
	seen  int     // elements of those directions so far
}

// Note enters a step.
func (p *Pace) Note(gamma float64, direction []float64) {
	p.Clock += gamma
	if p.Learning() {
		p.learn(direction)
	}
}

// Learning reports whether Note still looks at the direction.
func (p *Pace) Learning() bool { return p.seen < 2*len(p.Start) }

func (p *Pace) learn(direction []float64) {
	if speed := largest(direction); speed > 0 {
		p.Speed = max(p.Speed, speed)
		p.seen += len(direction)
	}
}

// largest returns the largest magnitude in x. Unlike floats.Norm, it lets x stay
// on its caller's stack.
func largest(x []float64) (size float64) {
	for _, v := range x {
		size = max(size, math.Abs(v))
	}
	return size
}

// Check returns an error if the named point has blown up.
func (p *Pace) Check(name string, x []float64, step int) error {
	inf := math.Inf(1)
	from, distance := floats.Norm(p.Start, inf), floats.Distance(x, p.Start, inf)
	plausible := distance <= maxOvershoot*p.Clock*p.Speed || distance <= freeGrowth*max(from, 1)
	if plausible && vec.FirstNonFinite(x) < 0 {
		return nil
	}
	return fail.At(fail.ErrDiverged, step, "the %s grew from %.2g to %.2g; %s", name, from, floats.Norm(x, inf), Remedy)
}

// State lists the fields for a checkpoint.
func (p *Pace) State(c *codec.Codec) {
	c.Finite(p.Start)
	c.Float(&p.Clock, &p.Speed)
	c.Count(&p.seen)
}

// overflow explains a step with the observation y that did not come out finite.
func (r *Recursion) overflow(y []float64, on []int) error {
	if bad := r.checkObserved(y, on); bad != nil && r.Target == nil {
		return bad
	}
	return fail.At(fail.ErrDiverged, r.steps+1, "the step from an iterate of size %.2g overflowed; %s",
		floats.Norm(r.X.Data, math.Inf(1)), Remedy)
}

// checkObserved returns an error if an element of y is not finite.
func (r *Recursion) checkObserved(y []float64, on []int) error {
	if kernel.Finite(y) {
		return nil
	}
	k := vec.FirstNonFinite(y)
	return r.Explain(fail.BadValue{Index: coordinate(on, k), Value: y[k]})
}

// Explain words the failure of an evaluation. A value that is not finite is
// often the first sign of steps that are too long.
func (r *Recursion) Explain(err error) error {
	bad, ok := err.(fail.BadValue)
	if !ok || r.steps == 0 {
		return fail.Explain(err, r.steps+1)
	}
	if blown := r.Pace.Check("iterate", r.X.Data, r.steps); blown != nil {
		return fmt.Errorf("%w (and then came a %w)", blown, fail.ErrNonFinite)
	}
	return fail.At(fail.ErrNonFinite, r.steps+1, "element %d is %v at an iterate of size %.2g; use a smaller step size if that is too far, or keep x inside the function's domain with a Projection",
		bad.Index, bad.Value, floats.Norm(r.X.Data, math.Inf(1)))
}

// tooLarge explains a step whose numbers AdaGrad cannot hold.
func (r *Recursion) tooLarge(y []float64, on []int) error {
	if err := r.checkObserved(y, on); err != nil {
		return err
	}
	return fail.At(fail.ErrDiverged, r.steps+1, "AdaGrad needs the observation, and the step size times the Gain, to be below %g; rescale them", safeFactor)
}
