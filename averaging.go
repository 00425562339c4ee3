package sa

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
)

// Averaging says which iterates count, and how much. The zero value gives the
// plain mean of x_1 … x_t.
type Averaging struct {
	// Skip is the number of iterates to leave out at the start.
	Skip int

	// Weight, in [0, 8], gives the t-th averaged iterate the weight t^Weight.
	// A positive value forgets a bad start without knowing the run's length,
	// and multiplies the limiting variance by (Weight+1)²/(2·Weight+1):
	// 1.125 at 0.5, and 1.33 at 1.
	Weight float64

	_ struct{} // literals must name their fields, so that more can be added
}

// PolyakRuppert is the [Process] whose estimate is the average of another's
// iterates. The path itself does not change. With steps that shrink more
// slowly than 1/t, the average reaches the least covariance possible,
// G⁻¹SG⁻ᵀ/t for the Jacobian G and the noise covariance S, whatever the gain.
//
// It also gives [Run] an interval, by batch means, in O(d) memory.
//
// See Polyak and Juditsky, "Acceleration of stochastic approximation by
// averaging", SIAM J. Control Optim. 30 (1992).
type PolyakRuppert struct {
	inner  Process
	driver driver
	base   *textbook // inner's, if it is a textbook method
	how    Averaging
	skip   int     // iterates still to leave out
	early  float64 // iterates below which there is no interval
	mean   *average.Mean
	x      []float64 // scratch
}

// NewPolyakRuppert returns the average of p's iterates from now on. Step the
// result, not p, or iterates will be missed.
func NewPolyakRuppert(p Process, a Averaging) (*PolyakRuppert, error) {
	d, err := drive(p)
	if err != nil {
		return nil, err
	}
	switch {
	case a.Skip < 0:
		return nil, invalid("Averaging.Skip must not be negative, not %d", a.Skip)
	case !(a.Weight >= 0 && a.Weight <= 8):
		return nil, invalid("Averaging.Weight must be in [0, 8], not %v", a.Weight)
	}
	if d.traits().selfTuning {
		return nil, invalid("%T averages by itself, and its iterates are probes; use it as it is", p)
	}
	dim := p.X().Len()
	base, _ := d.(*textbook)
	return &PolyakRuppert{inner: p, driver: d, base: base, how: a, skip: a.Skip, mean: average.New(dim, a.Weight), x: make([]float64, dim)}, nil
}

// Observe fills y with a fresh observation at X.
func (p *PolyakRuppert) Observe(y *mat.VecDense) error {
	if p.inner == nil {
		return errUnmade
	}
	return p.inner.Observe(y)
}

// Update takes one step with the observation y and averages the new iterate.
func (p *PolyakRuppert) Update(y mat.Vector) error {
	if p.inner == nil {
		return errUnmade
	}
	return p.after(p.inner.Update(y))
}

// UpdateCoordinate is [RobbinsMonro.UpdateCoordinate] followed by averaging,
// which costs O(d).
func (p *PolyakRuppert) UpdateCoordinate(i int, y float64) error {
	if p.inner == nil {
		return errUnmade
	}
	inner, ok := p.inner.(interface{ UpdateCoordinate(int, float64) error })
	if !ok {
		return invalid("%T has no UpdateCoordinate method", p.inner)
	}
	return p.after(inner.UpdateCoordinate(i, y))
}

// after averages the iterate of a step that returned err, if it succeeded.
func (p *PolyakRuppert) after(err error) error {
	switch {
	case err != nil:
		return err
	case p.skip > 0:
		p.skip--
	case p.base != nil:
		p.mean.Add(p.base.x.data)
	default:
		if err := readIterate(p.x, p.inner); err != nil {
			return err
		}
		p.mean.Add(p.x)
	}
	return nil
}

// X returns a copy of the iterate, which is not averaged.
func (p *PolyakRuppert) X() mat.Vector {
	if p.inner == nil {
		return new(mat.VecDense)
	}
	return p.inner.X()
}

// XTo copies the iterate to dst without allocating. An empty dst is resized.
func (p *PolyakRuppert) XTo(dst *mat.VecDense) error {
	if p.inner == nil {
		return errUnmade
	}
	if p.base != nil {
		return p.base.XTo(dst)
	}
	if err := readIterate(p.x, p.inner); err != nil {
		return err
	}
	return write(dst, p.x)
}

// Estimate returns the average, or the iterate until there is one to average.
func (p *PolyakRuppert) Estimate() mat.Vector {
	if p.inner == nil {
		return new(mat.VecDense)
	}
	if p.mean.Len() == 0 {
		return p.X()
	}
	x := make([]float64, len(p.x))
	if p.mean.To(x); !kernel.Finite(x) {
		return p.X() // the sum overflowed, which check reports
	}
	if p.base != nil && !p.base.set.Foreign() {
		p.base.set.Project(x) // against rounding
	}
	return mat.NewVecDense(len(x), x)
}

// Steps returns the number of steps taken, skipped ones included.
func (p *PolyakRuppert) Steps() int {
	if p.inner == nil {
		return 0
	}
	return p.inner.Steps()
}

// Evaluations returns the number of values that the averaged process has received.
func (p *PolyakRuppert) Evaluations() int {
	if p.inner == nil {
		return 0
	}
	return p.driver.Evaluations()
}

// StepCost returns the number of evaluations that the next step needs.
func (p *PolyakRuppert) StepCost() int {
	if p.inner == nil {
		return 0
	}
	return p.driver.StepCost()
}

type askTeller interface {
	Ask() ([]Query, error)
	Tell(id int, value ...float64) error
}

func (p *PolyakRuppert) askTeller() (askTeller, error) {
	if p.inner == nil {
		return nil, errUnmade
	}
	if inner, ok := p.inner.(askTeller); ok {
		return inner, nil
	}
	return nil, invalid("%T has no Ask and Tell methods; use X and Update", p.inner)
}

// Ask is [RobbinsMonro.Ask] for the averaged process.
func (p *PolyakRuppert) Ask() ([]Query, error) {
	inner, err := p.askTeller()
	if err != nil {
		return nil, err
	}
	return inner.Ask()
}

// Tell is [RobbinsMonro.Tell] for the averaged process.
func (p *PolyakRuppert) Tell(id int, value ...float64) error {
	inner, err := p.askTeller()
	if err != nil {
		return err
	}
	return p.afterAny(func() error { return inner.Tell(id, value...) })
}

// Skip is [RobbinsMonro.Skip] for the averaged process.
func (p *PolyakRuppert) Skip(id int) error {
	if p.inner == nil {
		return errUnmade
	}
	inner, ok := p.inner.(interface{ Skip(id int) error })
	if !ok {
		return invalid("%T has no Skip method", p.inner)
	}
	return p.afterAny(func() error { return inner.Skip(id) })
}

// afterAny runs f, and averages the iterate if that took a step.
func (p *PolyakRuppert) afterAny(f func() error) error {
	before := p.Steps()
	if err := f(); err != nil || p.Steps() == before {
		return err
	}
	return p.after(nil)
}

func (p *PolyakRuppert) advance(j job) error {
	if p.base != nil && p.skip == 0 {
		return p.base.advanceInto(p.mean, j)
	}
	j.steps = 1
	return p.afterAny(func() error { return p.driver.advance(j) })
}

func (p *PolyakRuppert) lose(cause error) error { return p.driver.lose(cause) }

func (p *PolyakRuppert) describe(res *Result) { p.driver.describe(res) }

func (p *PolyakRuppert) traits() traits {
	t := p.driver.traits()
	t.intervals = true
	return t
}

func (p *PolyakRuppert) span() (from, to int) { return p.driver.span() }

func (p *PolyakRuppert) errors() infer.Errors {
	if float64(p.mean.Len()) < p.early {
		return infer.Errors{Withheld: infer.TooEarly}
	}
	base := p.base
	for inner := p; base == nil; base = inner.base {
		if inner, _ = inner.inner.(*PolyakRuppert); inner == nil {
			return p.mean.Errors(false)
		}
	}
	if base.projected > base.steps-p.mean.Len()/2 {
		return infer.Errors{Withheld: infer.Constrained}
	}
	// Differences that vanish may only mean that the probes are too narrow.
	_, probes := base.design.(*differences)
	// Nor is rest a sign of arrival once the steps have all but stopped.
	frozen := 20*float64(base.steps)*base.sizes.Size() < base.pace.clock
	e := p.mean.Errors(!probes && !frozen)
	if frozen && e.Withheld == infer.Flat {
		e.Withheld = infer.Drifting
	}
	for i, se := range e.StdErr {
		if se == 0 && base.x.data[i] == base.pace.start[i] {
			return infer.Errors{Withheld: infer.Flat} // nothing has ever pulled it
		}
	}
	return e
}

func (p *PolyakRuppert) check(estimate []float64) error {
	if p.mean.Len() > 0 {
		if p.mean.To(p.x); !kernel.Finite(p.x) {
			return failure(ErrDiverged, p.Steps(), "the average overflowed; %s", divergenceRemedy)
		}
	}
	return p.driver.check(estimate)
}

// MarshalBinary returns a checkpoint. The averaged process must be [Stateful].
func (p *PolyakRuppert) MarshalBinary() ([]byte, error) {
	if p.inner == nil {
		return nil, errUnmade
	}
	return save(p.state)
}

// UnmarshalBinary restores a checkpoint, as [RobbinsMonro.UnmarshalBinary] does.
func (p *PolyakRuppert) UnmarshalBinary(data []byte) error {
	if p.inner == nil {
		return errUnmade
	}
	return restore(data, p.state)
}

func (p *PolyakRuppert) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "Polyak–Ruppert")
		c.Match("dimension", fmt.Sprint(len(p.x)))
		c.Match("Averaging", fmt.Sprintf("Skip %d, Weight %v", p.how.Skip, p.how.Weight))
	})
	c.Section("average", func(c *codec.Codec) {
		c.Count(&p.skip)
		p.mean.State(c)
	})
	p.driver.state(c)
}
