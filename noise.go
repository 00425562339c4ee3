package sa

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
)

// Noise is a model of the disturbance ξ, for experiments. [NoisyOracle] and
// [NoisyObjective] add it to an exact function.
type Noise interface {
	// Draw sets every element of xi to the noise of an evaluation at x. It
	// must not change x or keep its arguments.
	Draw(xi, x *mat.VecDense, rng *rand.Rand) error
}

// Normal is independent Gaussian noise with this standard deviation.
type Normal float64

// Draw implements [Noise].
func (n Normal) Draw(xi, _ *mat.VecDense, rng *rand.Rand) error {
	if !nonNegative(float64(n)) {
		return checkNoise(n)
	}
	for i := range xi.Len() {
		xi.SetVec(i, float64(n)*rng.NormFloat64())
	}
	return nil
}

// Independent is noise whose elements each come from one call of the function.
// Any of gonum's distuv distributions fits, with src as its Src.
type Independent func(src rand.Source) float64

// Draw implements [Noise].
func (f Independent) Draw(xi, _ *mat.VecDense, rng *rand.Rand) error {
	for i := range xi.Len() {
		xi.SetVec(i, f(rng))
	}
	return nil
}

// Scaled is state-dependent noise: Base times By(x).
type Scaled struct {
	// Neither may be nil. By must not change x.
	Base Noise
	By   func(x *mat.VecDense) float64
}

// Draw implements [Noise].
func (s Scaled) Draw(xi, x *mat.VecDense, rng *rand.Rand) error {
	if s.Base == nil || s.By == nil {
		return checkNoise(s)
	}
	if err := s.Base.Draw(xi, x, rng); err != nil {
		return err
	}
	xi.ScaleVec(s.By(x), xi)
	return nil
}

// Gaussian is zero-mean Gaussian noise with a full covariance matrix.
type Gaussian struct {
	dim     int
	factors []*mat.VecDense // whose outer products add up to the covariance
}

// NewGaussian returns noise with the covariance cov, which may be singular.
func NewGaussian(cov mat.Symmetric) (*Gaussian, error) {
	if isNil(cov) {
		return nil, invalid("the covariance is nil")
	}
	n := cov.SymmetricDim()
	a, err := ownMatrix("the covariance", cov, n)
	if err != nil {
		return nil, err
	}
	// Factor the correlations, so that small units are not lost beside large ones.
	sd := make([]float64, n)
	for i := range sd {
		if sd[i] = math.Sqrt(math.Abs(a.At(i, i))); sd[i] == 0 {
			sd[i] = 1
		}
	}
	a.Apply(func(i, j int, v float64) float64 { return v / sd[i] / sd[j] }, a)
	var eig mat.EigenSym
	if !eig.Factorize(mat.NewSymDense(n, a.RawMatrix().Data), true) {
		return nil, invalid("the covariance cannot be factored")
	}
	eig.VectorsTo(a)
	g, rounding := &Gaussian{dim: n}, 1e-14*float64(n*n)
	for k, v := range eig.Values(nil) {
		if v < -1e4*rounding {
			return nil, invalid("the covariance is not positive semidefinite")
		}
		if v > rounding {
			f := mat.Col(nil, k, a)
			floats.Mul(f, sd)
			floats.Scale(math.Sqrt(v), f)
			g.factors = append(g.factors, mat.NewVecDense(n, f))
		}
	}
	return g, nil
}

// Draw implements [Noise].
func (g *Gaussian) Draw(xi, _ *mat.VecDense, rng *rand.Rand) error {
	if err := checkLen("the vector for Gaussian noise", xi, g.dim); err != nil {
		return err
	}
	xi.Zero()
	for _, f := range g.factors {
		xi.AddScaledVec(xi, rng.NormFloat64(), f)
	}
	return nil
}

// Autocorrelated is the noise ξ_t = ρ·ξ_{t-1} + √(1−ρ²)·e_t, with e_t drawn
// from a base and ξ_1 = e_1, so that it has the base's covariance.
//
// It remembers its last value. Use one for each run, and list it in
// Config.State so that checkpoints include it.
type Autocorrelated struct {
	base Noise
	rho  float64

	mu      sync.Mutex
	last    []float64
	started bool
}

// NewAutocorrelated returns noise of length dim with the lag-one correlation
// rho, which must be in (−1, 1).
func NewAutocorrelated(base Noise, rho float64, dim int) (*Autocorrelated, error) {
	if !(math.Abs(rho) < 1) || dim < 1 {
		return nil, invalid("autocorrelated noise needs rho in (−1, 1) and a positive dimension, not %v and %d", rho, dim)
	}
	if err := checkNoiseLen(base, dim); err != nil {
		return nil, err
	}
	return &Autocorrelated{base: base, rho: rho, last: make([]float64, dim)}, nil
}

// Draw implements [Noise].
func (a *Autocorrelated) Draw(xi, x *mat.VecDense, rng *rand.Rand) error {
	if a.base == nil {
		return errUnmade
	}
	if err := checkLen("the vector for autocorrelated noise", xi, len(a.last)); err != nil {
		return err
	}
	if err := a.base.Draw(xi, x, rng); err != nil {
		return err
	}
	if !finite(mat.Sum(xi)) {
		return nil // the process reports it; remembering it would spoil every retry
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.started {
		for i, v := range a.last {
			xi.SetVec(i, a.rho*v+math.Sqrt(1-a.rho*a.rho)*xi.AtVec(i))
		}
	}
	read(a.last, xi)
	a.started = true
	return nil
}

// MarshalBinary returns the noise's memory.
func (a *Autocorrelated) MarshalBinary() ([]byte, error) {
	if a.base == nil {
		return nil, errUnmade
	}
	return save(a.state)
}

// UnmarshalBinary restores the noise's memory.
func (a *Autocorrelated) UnmarshalBinary(data []byte) error {
	if a.base == nil {
		return errUnmade
	}
	return restore(data, a.state)
}

func (a *Autocorrelated) state(c *codec.Codec) {
	a.mu.Lock()
	defer a.mu.Unlock()
	c.Match("noise", fmt.Sprintf("autocorrelated, dimension %d", len(a.last)))
	c.Bool(&a.started)
	c.Finite(a.last)
	if _, ok := a.base.(Stateful); ok {
		c.Part("base noise", a.base)
	}
}

// checkNoise finds a built-in model's bad parameter without drawing from it.
func checkNoise(n Noise) error {
	if isNil(n) {
		return invalid("the noise is nil")
	}
	switch n := n.(type) {
	case Normal:
		if !nonNegative(float64(n)) {
			return invalid("the standard deviation of Normal noise must be finite and not negative, not %v", float64(n))
		}
	case Scaled:
		if n.By == nil {
			return invalid("Scaled.By is nil")
		}
		return checkNoise(n.Base)
	}
	return nil
}

// checkNoiseLen is checkNoise for noise that must have length dim.
func checkNoiseLen(n Noise, dim int) error {
	if err := checkNoise(n); err != nil {
		return err
	}
	have := dim
	switch n := n.(type) {
	case *Gaussian:
		have = n.dim
	case *Autocorrelated:
		have = len(n.last)
	case Scaled:
		return checkNoiseLen(n.Base, dim)
	}
	if have != dim {
		return invalid("the noise has dimension %d, want %d", have, dim)
	}
	return nil
}
