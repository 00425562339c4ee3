package sa

import (
	"fmt"
	"math"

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
	driver driver
	base   *textbook // inner's, if it is a textbook method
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

// Update takes one step with the observation y and averages the new iterate.
func (p *PolyakRuppert) Update(y mat.Vector) error {
	if p.inner == nil {
		return errUnmade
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
		return p.base.x.data, nil
	}
	return p.x, readIterate(p.x, p.inner)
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
	if p.mean.To(x); !kernel.Finite(x) { // Σ w_k · x_k / Σ w_k
		return p.X() // the sum overflowed, which check reports
	}
	for i := range x {
		if p.dropped(i) {
			x[i] = 0
		}
	}
	if p.base != nil && !p.base.set.Foreign() {
		p.base.set.Project(x) // against rounding
	}
	return mat.NewVecDense(len(x), x)
}

// dropped reports whether L1 has removed coordinate i. Its early values would
// otherwise keep the average off zero for ever.
func (p *PolyakRuppert) dropped(i int) bool {
	b := p.base
	return b != nil && b.penalty.zeroSince(i, b.steps-p.mean.Len()/2)
}

func (p *PolyakRuppert) errors() infer.Errors {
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
	overall := base.pace.clock / (float64(base.steps) * base.sizes.Size())
	frozen := overall > 20
	e := p.mean.ErrorsSlowing(!probes && !frozen, slowdown(overall, 1-float64(p.mean.Len())/float64(base.steps)))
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

// slowdown returns the mean step size over the latest, without the first part of
// a run. It takes the sizes for a power of t that gives the overall ratio.
func slowdown(overall, skipped float64) float64 {
	return overall * (1 - math.Pow(skipped, 1/overall)) / (1 - skipped)
}

func (p *PolyakRuppert) check(estimate []float64) error {
	if p.mean.Len() > 0 {
		if p.mean.To(p.x); !kernel.Finite(p.x) {
			return p.overflow()
		}
	}
	return p.driver.check(estimate)
}

func (p *PolyakRuppert) overflow() error {
	return failure(ErrDiverged, p.Steps(), "the average overflowed; %s", divergenceRemedy)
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
	p.mean.SparseState(c)
	p.driver.state(c)
}
