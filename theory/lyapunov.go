package theory

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// Lyapunov returns the V that solves M·V + V·Mᵀ = Q. M need be neither
// symmetric nor diagonalisable, but no two of its eigenvalues may add up to
// zero. It takes O(d³) time, by the Bartels–Stewart algorithm.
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
	to, from, err := schur(m)
	if err != nil {
		return nil, err
	}
	y := linalg.Sandwich(to, q)
	if !backSubstitute(m, y) {
		return nil, unmet("two eigenvalues of M add up to zero, so the solution is not unique")
	}
	return symmetric(linalg.Sandwich(from, y))
}

// schur replaces m by the quasi-triangular T = to·M·from, where from = to⁻¹.
func schur(m *mat.Dense) (to, from *mat.Dense, err error) {
	var impl gonum.Implementation
	n, a := m.RawMatrix().Rows, linalg.Data(m)
	// Balancing keeps the accuracy of a problem in mixed units.
	scale, tau, work := make([]float64, n), make([]float64, n-1), make([]float64, 64*n+4160)
	impl.Dgebal(lapack.Scale, n, a, n, scale)
	impl.Dgehrd(n, 0, n-1, a, n, tau, work, len(work))
	z := mat.DenseCopyOf(m)
	impl.Dorghr(n, 0, n-1, linalg.Data(z), n, tau, work, len(work))
	if impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, a, n, make([]float64, n), make([]float64, n), linalg.Data(z), n, work, len(work)) != 0 {
		return nil, nil, invalid("the Schur form of the matrix cannot be computed")
	}
	from = linalg.Mul(linalg.Diag(scale), z)
	for i, v := range scale {
		scale[i] = 1 / v
	}
	return linalg.Mul(z.T(), linalg.Diag(scale)), from, nil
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
