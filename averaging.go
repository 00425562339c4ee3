package sa

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/textbook"
	"github.com/sa/sa/internal/vec"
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
// iterates,
//
//	x̄_t = ( w_1·x_1 + … + w_t·x_t ) / ( w_1 + … + w_t ),  w_k = k^Weight.
//
// The path itself does not change. With steps that shrink more slowly than
// 1/t, the average reaches the least covariance possible, G⁻¹SG⁻ᵀ/t for the
// Jacobian G and the noise covariance S, whatever the gain.
//
// It also gives [Run] an interval, by batch means, in O(d) memory.
//
// See Polyak and Juditsky, "Acceleration of stochastic approximation by
// averaging", SIAM J. Control Optim. 30 (1992).
type PolyakRuppert struct {
	inner  Process
	driver drive.Driver
	base   *textbook.Process // inner's, if it is a textbook method
	how    Averaging
	skip   int // iterates still to leave out
	mean   *average.Mean
	x      []float64 // scratch
	on     []int     // scratch
	y      []float64 // scratch
}

// NewPolyakRuppert returns the average of p's iterates from now on. Step the
// result, not p, or iterates will be missed.
func NewPolyakRuppert(p Process, a Averaging) (*PolyakRuppert, error) {
	d, err := driverOf(p)
	if err != nil {
		return nil, err
	}
	switch {
	case a.Skip < 0:
		return nil, fail.Invalid("Averaging.Skip must not be negative, not %d", a.Skip)
	case !(a.Weight >= 0 && a.Weight <= 8):
		return nil, fail.Invalid("Averaging.Weight must be in [0, 8], not %v", a.Weight)
	}
	if d.Traits().SelfTuning {
		return nil, fail.Invalid("%T averages by itself, and its iterates are probes; use it as it is", p)
	}
	dim := p.X().Len()
	base, _ := d.(*textbook.Process)
	return &PolyakRuppert{inner: p, driver: d, base: base, how: a, skip: a.Skip, mean: average.New(dim, a.Weight), x: make([]float64, dim)}, nil
}

// Update takes one step with the observation y and averages the new iterate.
func (p *PolyakRuppert) Update(y mat.Vector) error {
	if p.inner == nil {
		return fail.ErrUnmade
	}
	return p.after(p.inner.Update(y))
}

// after averages the iterate of a step that returned err, if it succeeded.
func (p *PolyakRuppert) after(err error) error {
	switch {
	case err != nil:
		return err
	case p.skip > 0:
		p.skip--
		return nil
	}
	x, err := p.iterate()
	if err != nil {
		return err
	}
	// The sum is kept relative to a recent mean, so that it loses no digits.
	sum, recent := p.mean.Sums()
	w := p.mean.Weight()                 // w_k = k^Weight
	kernel.Accumulate(sum, x, recent, w) // Σ w_k · x_k
	p.mean.Added(w)                      // Σ w_k
	return nil
}

// iterate returns x_t, which is valid until the next step.
func (p *PolyakRuppert) iterate() ([]float64, error) {
	if p.base != nil {
		return p.base.X.Data, nil
	}
	return p.x, drive.ReadIterate(p.x, p.inner)
}

// Estimate returns the average, or the iterate until there is one to average.
// Under Config.L1, a coordinate that has been zero for the later half of the
// averaged path is zero.
func (p *PolyakRuppert) Estimate() mat.Vector {
	if p.inner == nil {
		return new(mat.VecDense)
	}
	if p.mean.Len() == 0 {
		return p.X()
	}
	x := make([]float64, len(p.x))
	p.mean.To(x) // Σ w_k · x_k / Σ w_k
	if !kernel.Finite(x) {
		return p.X() // the sum overflowed, which Run and Report say
	}
	for i := range x {
		if p.dropped(i) {
			x[i] = 0
		}
	}
	if p.base != nil && !p.base.Set.Foreign() {
		p.base.Set.Project(x) // rounding may have left it just outside
	}
	return mat.NewVecDense(len(x), x)
}

// dropped reports whether L1 has removed coordinate i. Its early values would
// otherwise keep the average off zero for ever.
func (p *PolyakRuppert) dropped(i int) bool {
	b := p.base
	return b != nil && b.ZeroSince(i, b.Steps()-p.mean.Len()/2)
}

func (p *PolyakRuppert) overflow() error {
	return fail.At(ErrDiverged, p.Steps(), "the average overflowed; %s", recursion.Remedy)
}

// Observe fills y with a fresh observation at X.
func (p *PolyakRuppert) Observe(y *mat.VecDense) error {
	if p.inner == nil {
		return fail.ErrUnmade
	}
	return p.inner.Observe(y)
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
		return fail.ErrUnmade
	}
	x, err := p.iterate()
	if err != nil {
		return err
	}
	return vec.Write(dst, x)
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

// afterAny runs f, and averages the iterate if that took a step.
func (p *PolyakRuppert) afterAny(f func() error) error {
	before := p.Steps()
	if err := f(); err != nil || p.Steps() == before {
		return err
	}
	return p.after(nil)
}

func (p *PolyakRuppert) core() (Process, drive.Driver) {
	if p == nil || p.inner == nil {
		return p, nil
	}
	return p, averaged{p.driver, p}
}

// averaged is the driver of a PolyakRuppert: that of its process, with the
// average as the estimate.
type averaged struct {
	drive.Driver
	p *PolyakRuppert
}

func (a averaged) Estimate() mat.Vector { return a.p.Estimate() }

func (a averaged) Advance(j drive.Job) error {
	if a.p.base != nil && a.p.skip == 0 {
		return a.p.base.AdvanceInto(a.p.mean, j)
	}
	j.Steps = 1
	return a.p.afterAny(func() error { return a.Driver.Advance(j) })
}

func (a averaged) Traits() drive.Traits {
	t := a.Driver.Traits()
	t.Intervals = true
	return t
}

func (a averaged) Errors() infer.Errors {
	for p := a.p; p != nil; p, _ = p.inner.(*PolyakRuppert) {
		if p.base != nil {
			return p.base.AverageErrors(a.p.mean)
		}
	}
	return a.p.mean.Errors(false)
}

func (a averaged) Check(estimate []float64) error {
	if p := a.p; p.mean.Len() > 0 {
		p.mean.To(p.x)
		if !kernel.Finite(p.x) {
			return p.overflow()
		}
	}
	return a.Driver.Check(estimate)
}

func (a averaged) State(c *codec.Codec) {
	p := a.p
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "Polyak–Ruppert")
		c.Match("dimension", fmt.Sprint(len(p.x)))
		c.Match("Averaging", fmt.Sprintf("Skip %d, Weight %v", p.how.Skip, p.how.Weight))
	})
	c.Section("average", func(c *codec.Codec) {
		c.Count(&p.skip)
		p.mean.State(c)
	})
	p.mean.SparseState(c)
	a.Driver.State(c)
}
