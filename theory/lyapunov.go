package theory

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// Lyapunov returns the V that solves M·V + V·Mᵀ = Q. M need be neither
// symmetric nor diagonalisable, but no two of its eigenvalues may add up to
// zero, or so nearly that the last digits of M decide V: that is [ErrCondition].
// It takes O(d³) time, by the Bartels–Stewart algorithm.
func Lyapunov(m mat.Matrix, q mat.Symmetric) (*mat.SymDense, error) {
	t, err := square("M", m, 0)
	if err != nil {
		return nil, err
	}
	c, err := square("Q", q, t.RawMatrix().Rows)
	if err != nil {
		return nil, err
	}
	return lyapunov(t, c)
}

// lyapunov overwrites m.
func lyapunov(m, q *mat.Dense) (*mat.SymDense, error) {
	// Balancing keeps the accuracy of a problem in mixed units.
	n := m.RawMatrix().Rows
	units, perUnit := make([]float64, n), make([]float64, n)
	gonum.Implementation{}.Dgebal(lapack.Scale, n, linalg.Data(m), n, units)
	for i, u := range units {
		perUnit[i] = 1 / u
	}
	form, err := newSchur(m)
	if err != nil {
		return nil, err
	}
	if err := checkUnique(m, form); err != nil {
		return nil, err
	}
	v, err := form.solve(linalg.Sandwich(linalg.Diag(perUnit), q))
	if err != nil {
		return nil, err
	}
	return symmetric(linalg.Sandwich(linalg.Diag(units), v))
}

const (
	// perturbation is some hundreds of rounding errors, so that its effect stands
	// out from theirs.
	perturbation = 0x1p-44
	// maxChange is the relative change in a solution, under that perturbation,
	// from which the equation counts as singular.
	maxChange = 0.1
)

var errSingular = unmet("two eigenvalues of M add up to zero, within rounding, so the equation is singular")

// checkUnique returns an error if the solution for a generic Q depends on the
// last digits of m. The computed eigenvalues would not do: rounding moves a
// repeated one by far more than it moves m, and small ones may be exact.
func checkUnique(m *mat.Dense, form schur) error {
	n, size := m.RawMatrix().Rows, floats.Norm(linalg.Data(m), math.Inf(1))
	rng := rand.New(rand.NewPCG(1, 1))
	q, near := linalg.New(n), linalg.New(n)
	q.Apply(func(_, _ int, _ float64) float64 { return size * rng.Float64() }, q)
	near.Apply(func(_, _ int, v float64) float64 { return v * (1 + perturbation*rng.NormFloat64()) }, m)
	nearForm, err := newSchur(near)
	if err != nil {
		return err
	}
	v, err := form.solve(q)
	if err != nil {
		return err
	}
	nearV, err := nearForm.solve(q)
	if err != nil {
		return err
	}
	a, b := linalg.Data(v), linalg.Data(nearV)
	if floats.Distance(a, b, 2) > maxChange*floats.Norm(a, 2) {
		return errSingular
	}
	return nil
}

// schur is the real Schur form M = Z·T·Zᵀ, with Z orthogonal and T quasi-triangular.
type schur struct{ z, t *mat.Dense }

func newSchur(m *mat.Dense) (schur, error) {
	var impl gonum.Implementation
	n, t := m.RawMatrix().Rows, mat.DenseCopyOf(m)
	tau, work := make([]float64, n-1), make([]float64, 64*n+4160) // enough for LAPACK's blocks
	impl.Dgehrd(n, 0, n-1, linalg.Data(t), n, tau, work, len(work))
	z := mat.DenseCopyOf(t)
	impl.Dorghr(n, 0, n-1, linalg.Data(z), n, tau, work, len(work))
	re, im := make([]float64, n), make([]float64, n)
	unconverged := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, linalg.Data(t), n, re, im, linalg.Data(z), n, work, len(work))
	if unconverged != 0 {
		return schur{}, invalid("the Schur form of the matrix cannot be computed")
	}
	return schur{z, t}, nil
}

// solve returns the V that solves M·V + V·Mᵀ = Q.
func (s schur) solve(q *mat.Dense) (*mat.Dense, error) {
	y := linalg.Mul(s.z.T(), q, s.z)
	solved := backSubstitute(s.t, y)
	if !solved {
		return nil, errSingular
	}
	return linalg.Mul(s.z, y, s.z.T()), nil
}

// backSubstitute replaces y by the Y that solves T·Y + Y·Tᵀ = y, block by block
// from the bottom right. It reports false if the equation is singular.
func backSubstitute(t, y *mat.Dense) bool {
	var impl gonum.Implementation
	n, a := t.RawMatrix().Rows, linalg.Data(t)
	blockStart := func(end int) int {
		if end > 1 && t.At(end-1, end-2) != 0 {
			return end - 2
		}
		return end - 1
	}
	var rhs, x [4]float64
	for bottom := n; bottom > 0; bottom = blockStart(bottom) {
		top := blockStart(bottom)
		for i := top; i < bottom; i++ {
			for k := bottom; k < n; k++ {
				floats.AddScaled(y.RawRowView(i), -t.At(i, k), y.RawRowView(k))
			}
		}
		for right := n; right > 0; right = blockStart(right) {
			left := blockStart(right)
			for i := top; i < bottom; i++ {
				for j := left; j < right; j++ {
					rhs[2*(i-top)+j-left] = y.At(i, j) - floats.Dot(y.RawRowView(i)[right:], t.RawRowView(j)[right:])
				}
			}
			scale, _, ok := impl.Dlasy2(false, true, 1, bottom-top, right-left, a[top*n+top:], n, a[left*n+left:], n, rhs[:], 2, x[:], 2)
			if !ok {
				return false
			}
			for i := top; i < bottom; i++ {
				for j := left; j < right; j++ {
					y.Set(i, j, x[2*(i-top)+j-left]/scale)
				}
			}
		}
	}
	return true
}
