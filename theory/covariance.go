package theory

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
)

// Power returns the limiting covariance of t^(α/2)·(x_t − x*) under the steps
// γ·t^-α. With L(M, Q) for [Lyapunov], it is
//
//	L(G, γS)            for α in (1/2, 1), if G is stable;
//	L(γG − I/2, γ²S)    for α = 1, if every Re λ(γG) > 1/2.
func Power(g mat.Matrix, s mat.Symmetric, steps sa.Power) (*mat.SymDense, error) {
	jacobian, noise, err := model(g, s)
	if err != nil {
		return nil, err
	}
	if _, err := steps.Start(1); err != nil {
		return nil, err
	}
	switch {
	case steps.Decay == 1:
		return harmonic("γG", jacobian, noise, steps.Gain)
	case steps.Decay <= 0.5 || steps.Decay > 1:
		return nil, unmet("the decay must be in (1/2, 1], not %v", steps.Decay)
	}
	if err := Stable(jacobian); err != nil {
		return nil, err
	}
	noise.Scale(steps.Gain, noise)
	return lyapunov(jacobian, noise)
}

// harmonic returns L(γG − I/2, γ²S), and overwrites its arguments.
func harmonic(name string, g, s *mat.Dense, gain float64) (*mat.SymDense, error) {
	g.Scale(gain, g)
	s.Scale(gain*gain, s)
	if _, err := spectrumAbove(name, g, 0.5); err != nil {
		return nil, err
	}
	for i := range g.RawMatrix().Rows {
		g.Set(i, i, g.At(i, i)-0.5)
	}
	return lyapunov(g, s)
}

// Newton returns the limiting covariance of √t·(x_t − x*) under the steps
// A/(t+β): L(AG − I/2, ASAᵀ), if every Re λ(AG) > 1/2. It is least at the
// [OptimalGain].
func Newton(g mat.Matrix, s mat.Symmetric, a mat.Matrix) (*mat.SymDense, error) {
	jacobian, noise, err := model(g, s)
	if err != nil {
		return nil, err
	}
	gain, err := square("the gain", a, jacobian.RawMatrix().Rows)
	if err != nil {
		return nil, err
	}
	return harmonic("AG", linalg.Mul(gain, jacobian), linalg.Sandwich(gain, noise), 1)
}

// Kesten returns the limiting covariance of √t·(x_t − x*) under Kesten's rule
// on the steps gain/s. opposed is P(ξ₁ᵀξ₂ < 0) for two independent draws of
// the noise, which is 1/2 if the noise is symmetric and continuous. It is also
// the limit of s_t/t, so the steps are those of [Power] with gain/opposed.
func Kesten(g mat.Matrix, s mat.Symmetric, gain, opposed float64) (*mat.SymDense, error) {
	jacobian, noise, err := model(g, s)
	if err != nil {
		return nil, err
	}
	if err := checkGain(gain); err != nil {
		return nil, err
	}
	if !(opposed > 0 && opposed <= 1) {
		return nil, invalid("the probability of a sign change must be in (0, 1], not %v", opposed)
	}
	return harmonic("γζG", jacobian, noise, gain/opposed)
}

// Averaged returns the limiting covariance of √t·(x̄_t − x*) for the average of
// the iterates, with or without Kesten's rule: G⁻¹SG⁻ᵀ, if G is stable. No
// method does better.
func Averaged(g mat.Matrix, s mat.Symmetric) (*mat.SymDense, error) {
	jacobian, noise, err := model(g, s)
	if err != nil {
		return nil, err
	}
	if err := Stable(jacobian); err != nil {
		return nil, err
	}
	inverse, err := OptimalGain(jacobian)
	if err != nil {
		return nil, err
	}
	return symmetric(linalg.Sandwich(inverse, noise))
}

// Transformed is [Averaged] for observations that pass through a transform φ.
// Here s is the covariance of φ(ξ), and slope is ψ'(0) for ψ(u) = E φ(u + ξ).
// For the sign of independent noise with the density f, they are I and 2f(0)·I.
func Transformed(g mat.Matrix, s mat.Symmetric, slope mat.Matrix) (*mat.SymDense, error) {
	jacobian, err := square("the Jacobian", g, 0)
	if err != nil {
		return nil, err
	}
	psi, err := square("the slope", slope, jacobian.RawMatrix().Rows)
	if err != nil {
		return nil, err
	}
	return Averaged(linalg.Mul(psi, jacobian), s)
}
