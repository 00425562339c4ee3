package theory

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
)

// Stable returns nil if every eigenvalue of g has a positive real part, so that
// the root attracts the recursion, and otherwise an error that gives one that
// has not.
func Stable(g mat.Matrix) error {
	_, err := spectrumAbove("G", g, 0)
	return err
}

// spectrumAbove returns the eigenvalues of m if their real parts exceed least.
func spectrumAbove(name string, m mat.Matrix, least float64) ([]complex128, error) {
	a, err := square(name, m, 0)
	if err != nil {
		return nil, err
	}
	var eig mat.Eigen
	if !eig.Factorize(a, mat.EigenNone) {
		return nil, invalid("the eigenvalues of %s cannot be computed", name)
	}
	values, largest := eig.Values(nil), 0.0
	for _, v := range values {
		largest = max(largest, cmplx.Abs(v))
	}
	for _, v := range values {
		if real(v) <= least {
			return nil, unmet("every eigenvalue of %s must have a real part above %v, but one is %.4g", name, least, v)
		}
		if real(v) <= least+1e-15*largest {
			return nil, unmet("every eigenvalue of %s must have a real part above %v, but rounding hides whether %.4g has, beside one of size %.2g", name, least, v, largest)
		}
	}
	return values, nil
}

// MaxStep returns the constant step below which the recursion on a linear
// problem is stable: the least 2·Re λ/|λ|² over the eigenvalues of g.
func MaxStep(g mat.Matrix) (float64, error) {
	values, err := spectrumAbove("G", g, 0)
	if err != nil {
		return 0, err
	}
	step := math.Inf(1)
	for _, v := range values {
		step = min(step, 2*real(1/v))
	}
	return step, nil
}

// OptimalGain returns G⁻¹, the gain with which the steps A/t match averaging.
func OptimalGain(g mat.Matrix) (*mat.Dense, error) {
	a, err := square("the Jacobian", g, 0)
	if err != nil {
		return nil, err
	}
	if inverse := linalg.Inverse(a); inverse != nil {
		return inverse, nil
	}
	return nil, unmet("G is singular")
}

// Conditions says which of the classical conditions a schedule meets.
type Conditions struct {
	// SumDiverges is Σγ_t = ∞: the path can go any distance.
	SumDiverges bool
	// SquaresConverge is Σγ_t² < ∞: the noise dies out. With SumDiverges, the
	// iterate converges.
	SquaresConverge bool
	// Averaging is a decay in (1/2, 1), at which the average is optimal.
	Averaging bool
	// LinearAveraging is a decay in [0, 1), which is enough if R is linear. A
	// constant step must also be below [MaxStep].
	LinearAveraging bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Check returns the conditions that a built-in schedule meets. Kesten's rule
// meets those of its base, as long as there is noise to change the signs. Under
// Config.AdaGrad the steps decay by a further 1/2, which is not counted here.
func Check(s sa.Schedule) (Conditions, error) {
	decay, err := decayOf(s)
	if err != nil {
		return Conditions{}, err
	}
	return Conditions{SumDiverges: decay <= 1, SquaresConverge: decay > 0.5, Averaging: decay > 0.5 && decay < 1, LinearAveraging: decay < 1}, nil
}

// TwoTimeScales returns nil if two built-in schedules suit a pair of coupled
// processes, such as an actor and its critic, and otherwise an error that names
// the condition that fails. Each needs Σγ_t = ∞ and Σγ_t² < ∞, and the slow
// steps must vanish beside the fast ones. The fast process then sees the slow one
// at rest, and the slow one sees the fast one at its root. Each must be [Stable]
// when seen so, which the schedules cannot tell.
func TwoTimeScales(slow, fast sa.Schedule) error {
	a, err := decayOf(slow)
	if err != nil {
		return err
	}
	b, err := decayOf(fast)
	switch {
	case err != nil:
		return err
	case a <= b:
		return unmet("the slow steps must vanish beside the fast ones, so their decay must exceed %v, but it is %v", b, a)
	case a > 1:
		return unmet("the slow steps must have an infinite sum, so their decay must be at most 1, but it is %v", a)
	case b <= 0.5:
		return unmet("the squares of the fast steps must have a finite sum, so their decay must exceed 1/2, but it is %v", b)
	}
	return nil
}

// decayOf returns the p for which a built-in schedule falls as t^-p.
func decayOf(s sa.Schedule) (float64, error) {
	if linalg.IsNil(s) {
		return 0, invalid("the schedule is nil")
	}
	if _, err := s.Start(1); err != nil {
		return 0, err
	}
	switch s := byValue(s).(type) {
	case sa.Constant:
		return 0, nil
	case sa.Power:
		return s.Decay, nil
	case sa.Sigma:
		return s.Gamma, nil
	case sa.Kesten:
		return decayOf(s.Base)
	}
	return 0, invalid("the limit of a %T cannot be known", s)
}

// byValue follows a pointer to a built-in schedule.
func byValue(s sa.Schedule) sa.Schedule {
	switch s := s.(type) {
	case *sa.Constant:
		return *s
	case *sa.Power:
		return *s
	case *sa.Sigma:
		return *s
	case *sa.Kesten:
		return *s
	}
	return s
}
