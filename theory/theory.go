// Package theory computes what the limit theorems of stochastic approximation
// predict, so that a method can be chosen before a run is paid for.
//
// Throughout, g is the Jacobian G = R'(x*) at the root and s is the covariance
// S of the noise there. No result holds while a constraint binds at x*.
package theory

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// ErrCondition reports that a theorem does not apply. The message names the
// condition that fails. A malformed argument is [sa.ErrInvalid] instead.
var ErrCondition = errors.New("a condition fails")

func unmet(format string, args ...any) error {
	return fmt.Errorf("theory: %w: %s", ErrCondition, fmt.Sprintf(format, args...))
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("theory: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}

// square returns a copy of a finite square matrix, which must be n×n unless n is 0.
func square(name string, m mat.Matrix, n int) (*mat.Dense, error) {
	if linalg.IsNil(m) {
		return nil, invalid("%s is nil", name)
	}
	r, c := m.Dims()
	if r == 0 {
		return nil, invalid("%s is empty", name)
	}
	if n == 0 {
		n = r
	}
	if r != n || c != n {
		return nil, invalid("%s is %d×%d, want %d×%d", name, r, c, n, n)
	}
	a := mat.DenseCopyOf(m)
	if !kernel.Finite(linalg.Data(a)) {
		return nil, invalid("%s is not finite", name)
	}
	return a, nil
}

// model returns copies of a Jacobian and a covariance.
func model(g mat.Matrix, s mat.Symmetric) (jacobian, noise *mat.Dense, err error) {
	jacobian, err = square("the Jacobian", g, 0)
	if err != nil {
		return nil, nil, err
	}
	noise, err = square("the covariance", s, jacobian.RawMatrix().Rows)
	if err != nil {
		return nil, nil, err
	}
	if _, err := sa.NewGaussian(s); err != nil {
		return nil, nil, invalid("the covariance is not positive semidefinite")
	}
	return jacobian, noise, nil
}

func checkGain(gain float64) error {
	if !(gain > 0) || math.IsInf(gain, 1) {
		return invalid("the gain must be positive and finite, not %v", gain)
	}
	return nil
}

// symmetric removes the rounding errors that make v asymmetric.
func symmetric(v *mat.Dense) (*mat.SymDense, error) {
	var sum mat.Dense
	sum.Add(v, v.T())
	sum.Scale(0.5, &sum)
	if !kernel.Finite(linalg.Data(&sum)) {
		return nil, invalid("the result overflows")
	}
	return linalg.Sym(&sum), nil
}
