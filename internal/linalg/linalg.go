// Package linalg adds to gonum's mat the few operations that the automatic
// methods share. Its matrices are dense, square and contiguous.
package linalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
)

// New returns a zero n×n matrix.
func New(n int) *mat.Dense { return mat.NewDense(n, n, nil) }

// Data returns the elements of a.
func Data(a *mat.Dense) []float64 { return a.RawMatrix().Data }

// Diag returns the matrix with d on its diagonal.
func Diag(d []float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(d), d)) }

// Mul returns the product of the factors.
func Mul(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	var product *mat.Dense
	for _, m := range rest {
		product = new(mat.Dense)
		product.Mul(first, m)
		first = product
	}
	return product
}

// Sandwich returns a·s·aᵀ.
func Sandwich(a, s mat.Matrix) *mat.Dense { return Mul(a, s, a.T()) }

// Apply returns a·x.
func Apply(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

// Sub returns a − b.
func Sub(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// Along returns x + t·v.
func Along(x []float64, t float64, v []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, t, v)
}

// AddOuter adds w·v·vᵀ to a.
func AddOuter(a *mat.Dense, w float64, v []float64) {
	for i, vi := range v {
		row := a.RawRowView(i)
		kernel.Step(row, row, v, -w*vi)
	}
}

// RowNorms returns the Euclidean length of each row of a.
func RowNorms(a *mat.Dense) []float64 {
	n, _ := a.Dims()
	norms := make([]float64, n)
	for i := range norms {
		norms[i] = floats.Norm(a.RawRowView(i), 2)
	}
	return norms
}

// Sym returns the symmetric matrix with the upper triangle of a, sharing its storage.
func Sym(a *mat.Dense) *mat.SymDense {
	n, _ := a.Dims()
	return mat.NewSymDense(n, Data(a))
}

// Eigen returns the ascending eigenvalues of the symmetric a, and its
// eigenvectors as columns. They are nil if a is not finite.
func Eigen(a *mat.Dense) ([]float64, *mat.Dense) {
	var eig mat.EigenSym
	if !kernel.Finite(Data(a)) || !eig.Factorize(Sym(a), true) {
		return nil, nil
	}
	var v mat.Dense
	eig.VectorsTo(&v)
	return eig.Values(nil), &v
}

// Inverse returns a⁻¹, or nil if a is singular. It first balances the rows and
// columns, so that their units do not matter.
func Inverse(a *mat.Dense) *mat.Dense {
	n, _ := a.Dims()
	b := mat.DenseCopyOf(a)
	var scales [2][]float64 // of the rows and of the columns
	for pass := range 6 {
		norms := RowNorms(b)
		for i, v := range norms {
			if !(v > 0) || math.IsInf(v, 0) {
				return nil
			}
			floats.Scale(1/v, b.RawRowView(i))
		}
		if s := scales[pass%2]; s != nil {
			floats.Mul(norms, s)
		}
		scales[pass%2], b = norms, mat.DenseCopyOf(b.T())
	}
	inv := New(n)
	if inv.Inverse(b) != nil {
		return nil
	}
	inv.Apply(func(i, j int, v float64) float64 { return v / scales[1][i] / scales[0][j] }, inv)
	if !kernel.Finite(Data(inv)) {
		return nil
	}
	return inv
}

// Factors returns vectors whose outer products add up to the covariance a, which
// may be singular. It overwrites a. Its error completes "the covariance …".
func Factors(a *mat.Dense) (factors []*mat.VecDense, err error) {
	n, _ := a.Dims()
	// Factor the correlations, so that small units are not lost beside large ones.
	sd := make([]float64, n)
	for i := range sd {
		sd[i] = math.Sqrt(math.Abs(a.At(i, i)))
		if sd[i] == 0 {
			sd[i] = 1
		}
	}
	a.Apply(func(i, j int, v float64) float64 { return v / sd[i] / sd[j] }, a)
	var eig mat.EigenSym
	if !eig.Factorize(Sym(a), true) {
		return nil, errors.New("cannot be factored")
	}
	eig.VectorsTo(a)
	rounding := 1e-14 * float64(n*n)
	for k, v := range eig.Values(nil) {
		if v < -1e4*rounding {
			return nil, errors.New("is not positive semidefinite")
		}
		if v > rounding {
			f := mat.Col(nil, k, a)
			floats.Mul(f, sd)
			floats.Scale(math.Sqrt(v), f)
			factors = append(factors, mat.NewVecDense(n, f))
		}
	}
	return factors, nil
}

// Rotation returns a random orthogonal matrix.
func Rotation(n int, rng *rand.Rand) *mat.Dense {
	a := New(n)
	a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
	var qr mat.QR
	qr.Factorize(a)
	qr.QTo(a)
	return a
}

// IsNil also sees a nil pointer or func inside an interface, such as a nil
// *mat.Dense passed as a mat.Matrix.
func IsNil(v any) bool {
	r := reflect.ValueOf(v)
	return v == nil || (r.Kind() == reflect.Pointer || r.Kind() == reflect.Func) && r.IsNil()
}
