package sa

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/vec"
)

// Noise is a model of the disturbance ξ, for experiments. [NoisyOracle] and
// [NoisyObjective] add it to an exact function.
type Noise interface {
	// Draw sets every element of xi to the noise of an evaluation at x. It
	// must not change x or keep its arguments.
	Draw(xi, x *mat.VecDense, rng *rand.Rand) error
}

// NoisyOracle returns the oracle that adds noise to the exact function r,
// which sets y to R(x).
func NoisyOracle(r func(y, x *mat.VecDense), n Noise) (Oracle, error) {
	if r == nil {
		return nil, fail.Invalid("the function is nil")
	}
	if err := checkNoise(n); err != nil {
		return nil, err
	}
	var s vec.Pool
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		r(y, x)
		return addNoise(&s, y, x, n, rng)
	}, nil
}

// NoisyObjective returns the objective that adds noise, of length one, to the
// exact function f.
func NoisyObjective(f func(x *mat.VecDense) float64, n Noise) (Objective, error) {
	if f == nil {
		return nil, fail.Invalid("the function is nil")
	}
	if err := checkNoiseLen(n, 1); err != nil {
		return nil, err
	}
	var s vec.Pool
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		xi := s.Get(1)
		defer s.Put(xi)
		if err := xi.Settle(n.Draw(&xi.Vec, x, rng)); err != nil {
			return 0, err
		}
		return f(x) + xi.Data[0], nil
	}, nil
}

// LinearOracle returns the oracle A·x − b + noise, whose root solves A·x = b.
// A nil b means zero, and nil noise means none.
func LinearOracle(a mat.Matrix, b mat.Vector, n Noise) (Oracle, error) {
	if vec.IsNil(a) {
		return nil, fail.Invalid("the matrix is nil")
	}
	dim, _ := a.Dims()
	m, err := vec.OwnMatrix("the matrix", a, dim)
	if err != nil {
		return nil, err
	}
	rhs := make([]float64, dim)
	if !vec.IsNil(b) {
		if rhs, err = vec.OwnFinite("the right-hand side", b, dim); err != nil {
			return nil, err
		}
	}
	if n != nil {
		if err := checkNoiseLen(n, dim); err != nil {
			return nil, err
		}
	}
	var s vec.Pool
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		if x.Len() != dim || y.Len() != dim {
			return fail.Invalid("the linear oracle has dimension %d, but x and y have lengths %d and %d", dim, x.Len(), y.Len())
		}
		v := s.Get(dim)
		vec.Read(v.Data, x)
		for i, b := range rhs {
			y.SetVec(i, floats.Dot(m.RawRowView(i), v.Data)-b)
		}
		s.Put(v)
		if n == nil {
			return nil
		}
		return addNoise(&s, y, x, n, rng)
	}, nil
}

func addNoise(s *vec.Pool, y, x *mat.VecDense, n Noise, rng *rand.Rand) error {
	xi := s.Get(y.Len())
	defer s.Put(xi)
	if err := xi.Settle(n.Draw(&xi.Vec, x, rng)); err != nil {
		return err
	}
	y.AddVec(y, &xi.Vec)
	return nil
}

// Normal is independent Gaussian noise with this standard deviation.
type Normal float64

// Draw implements [Noise].
func (n Normal) Draw(xi, _ *mat.VecDense, rng *rand.Rand) error {
	if !vec.NonNegative(float64(n)) {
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
	if vec.IsNil(cov) {
		return nil, fail.Invalid("the covariance is nil")
	}
	n := cov.SymmetricDim()
	a, err := vec.OwnMatrix("the covariance", cov, n)
	if err != nil {
		return nil, err
	}
	factors, err := linalg.Factors(a)
	if err != nil {
		return nil, fail.Invalid("the covariance %v", err)
	}
	return &Gaussian{n, factors}, nil
}

// Draw implements [Noise].
func (g *Gaussian) Draw(xi, _ *mat.VecDense, rng *rand.Rand) error {
	if err := vec.CheckLen("the vector for Gaussian noise", xi, g.dim); err != nil {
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
		return nil, fail.Invalid("autocorrelated noise needs rho in (−1, 1) and a positive dimension, not %v and %d", rho, dim)
	}
	if err := checkNoiseLen(base, dim); err != nil {
		return nil, err
	}
	return &Autocorrelated{base: base, rho: rho, last: make([]float64, dim)}, nil
}

// Draw implements [Noise].
func (a *Autocorrelated) Draw(xi, x *mat.VecDense, rng *rand.Rand) error {
	if a.base == nil {
		return fail.ErrUnmade
	}
	if err := vec.CheckLen("the vector for autocorrelated noise", xi, len(a.last)); err != nil {
		return err
	}
	if err := a.base.Draw(xi, x, rng); err != nil {
		return err
	}
	if !vec.Finite(mat.Sum(xi)) {
		return nil // the process reports it; remembering it would spoil every retry
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.started {
		for i, v := range a.last {
			xi.SetVec(i, a.rho*v+math.Sqrt(1-a.rho*a.rho)*xi.AtVec(i))
		}
	}
	vec.Read(a.last, xi)
	a.started = true
	return nil
}

// MarshalBinary returns the noise's memory.
func (a *Autocorrelated) MarshalBinary() ([]byte, error) {
	if a.base == nil {
		return nil, fail.ErrUnmade
	}
	return resume.Save(a.state)
}

// UnmarshalBinary restores the noise's memory.
func (a *Autocorrelated) UnmarshalBinary(data []byte) error {
	if a.base == nil {
		return fail.ErrUnmade
	}
	return resume.Restore(data, a.state)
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
	if vec.IsNil(n) {
		return fail.Invalid("the noise is nil")
	}
	switch n := n.(type) {
	case Normal:
		if !vec.NonNegative(float64(n)) {
			return fail.Invalid("the standard deviation of Normal noise must be finite and not negative, not %v", float64(n))
		}
	case Scaled:
		if n.By == nil {
			return fail.Invalid("Scaled.By is nil")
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
		return fail.Invalid("the noise has dimension %d, want %d", have, dim)
	}
	return nil
}
