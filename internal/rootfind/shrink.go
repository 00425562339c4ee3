package rootfind

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// shrink returns the slope shrunk toward the forms that Jacobians often have,
// and how many parameters that leaves. The first is a multiple of the noise's
// covariance, as for any score; the second is diagonal. Each part, and the rest,
// keeps as much as James and Stein's rule allows.
func shrink(slope, covariance, white, window *mat.Dense, n *noise) (fit *mat.Dense, parameters float64) {
	dim, _ := slope.Dims()
	var chol mat.Cholesky
	var root mat.TriDense
	if dim == 1 || !chol.Factorize(linalg.Sym(covariance)) {
		return slope, float64(dim * dim)
	}
	chol.UTo(&root)
	if root.InverseTri(&root) != nil {
		return slope, float64(dim * dim)
	}
	// These have independent errors of variance 1.
	standard := func(a *mat.Dense) []float64 { return linalg.Data(linalg.Mul(white, a, &root)) }
	fit, rest := linalg.New(dim), mat.DenseCopyOf(slope)
	keep := func(part *mat.Dense, count float64) {
		z := standard(part)
		share := 1 - stein*count/floats.Dot(z, z)
		if !(share > minShare) {
			share = minShare
		}
		floats.AddScaled(linalg.Data(fit), share, linalg.Data(part))
		rest.Sub(rest, part)
		parameters += share * count
	}

	score := linalg.New(dim)
	score.Apply(func(i, j int, _ float64) float64 { return n.sd[i] * n.sd[j] * n.correlated(i, j) }, score)
	score.Scale(1/score.Norm(1), score)
	score = linalg.Mul(score, window)
	z := standard(score)
	length := floats.Norm(z, 2)
	floats.Scale(1/length, z)
	if multiple := floats.Dot(z, standard(rest)) / length; finite(multiple) {
		score.Scale(multiple, score)
		keep(score, 1)
	}
	if diagonal := fitDiagonal(white, linalg.Mul(window, &root), mat.NewDense(dim, dim, standard(rest))); diagonal != nil {
		keep(linalg.Mul(linalg.Diag(diagonal), window), float64(dim))
	}
	keep(mat.DenseCopyOf(rest), float64(dim*dim-dim))
	return fit, min(max(parameters, 1), float64(dim*dim))
}

// fitDiagonal returns the g that brings left·diag(g)·right nearest to target, or nil.
func fitDiagonal(left, right, target *mat.Dense) []float64 {
	// Unit columns and rows keep the products from overflowing.
	left, right = mat.DenseCopyOf(left.T()), mat.DenseCopyOf(right)
	a, b := linalg.RowNorms(left), linalg.RowNorms(right)
	for i := range a {
		floats.Scale(1/a[i], left.RawRowView(i))
		floats.Scale(1/b[i], right.RawRowView(i))
	}
	normal, moments := linalg.Mul(left, left.T()), linalg.Mul(left, target)
	normal.MulElem(normal, linalg.Mul(right, right.T()))
	g := mat.NewVecDense(len(a), nil)
	for i := range a {
		g.SetVec(i, floats.Dot(moments.RawRowView(i), right.RawRowView(i)))
	}
	var chol mat.Cholesky
	if !chol.Factorize(linalg.Sym(normal)) || chol.SolveVecTo(g, g) != nil {
		return nil
	}
	return divide(divide(g.RawVector().Data, a), b)
}
