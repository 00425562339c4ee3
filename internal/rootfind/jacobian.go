package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// This file estimates the dense model's Jacobian: a filter, and then shrinkage.

// filter is a Kalman filter for the slope: the Jacobian times the window.
type filter struct {
	slope *mat.Dense
	// covariance is that of a row of the slope, whitened by the noise of a pair.
	covariance *mat.Dense
	// excess is that noise's variance over what independent values would give.
	// Shared random numbers lower it, and autocorrelation raises it.
	excess []float64
	// changed is the squared relative change of the window since the last probes.
	changed float64
}

func newFilter(dim int) filter {
	return filter{slope: linalg.New(dim), covariance: linalg.Diag(slices.Repeat([]float64{ignorance}, dim)), excess: slices.Repeat([]float64{1}, dim)}
}

// variance returns that of the response to z.
func (f *filter) variance(z []float64) float64 { return max(floats.Dot(z, apply(f.covariance, z)), 0) }

// measureExcess measures the noise of a pair by the errors of the forecasts.
func (f *filter) measureExcess(trials []trial, unit []float64, n *noise, shared bool) {
	squares, count, most := make([]float64, len(unit)), 0.0, 1.0
	for _, t := range trials {
		if t.n > 0 {
			expected := 1/t.weight + min(f.variance(t.z), 1/t.weight)
			for i, e := range divide(slices.Clone(t.miss), unit) {
				squares[i] += e * e / expected
			}
			count, most = count+1, max(most, min(n.persistence, t.n))
		}
	}
	for i, was := range f.excess {
		least := 1.0
		if shared && n.sd[i] > 0 { // unless rare events, which cancel or not, have yet to show
			least = min(max(square(n.sd[i]/n.spread[i])/rareEvents-1, minExcess), 1)
		}
		if is := min(squares[i]/count, excessDF*most); finite(is) {
			f.excess[i] = min(max(was+(is-was)*count/(count+excessDF), least), most)
		}
	}
}

func (f *filter) meanExcess() float64 { return floats.Sum(f.excess) / float64(len(f.excess)) }

// whitener returns that of the noise of a pair.
func (f *filter) whitener(n *noise, unit []float64) *mat.Dense {
	sd, total := slices.Clone(n.sd), slices.Clone(unit)
	for i, e := range f.excess {
		sd[i] *= math.Sqrt(e)
		total[i] *= math.Sqrt(e)
	}
	return n.whitener(sd, total)
}

// age adds variance for the time that has passed, and for how far the window has
// moved or changed, since R is not linear.
func (f *filter) age(white *mat.Dense, moved float64) {
	dim := float64(len(f.excess))
	a := linalg.Mul(white, f.slope)
	f.covariance.Scale(1/memory, f.covariance)
	floats.AddScaled(linalg.Data(f.covariance), min(drift*min(moved*moved/dim, 1)+f.changed, 1)/dim, linalg.Data(linalg.Mul(a.T(), a)))
	f.changed = 0
	// Rounding breaks the symmetry, and forgetting would let that grow.
	f.covariance.Add(f.covariance, mat.DenseCopyOf(f.covariance.T()))
	f.covariance.Scale(0.5, f.covariance)
	if !(f.covariance.Trace() <= ignorance*dim) || !new(mat.Cholesky).Factorize(linalg.Sym(f.covariance)) {
		f.covariance = newFilter(len(f.excess)).covariance
	}
}

// update takes the response odd to z, whose whitened noise has this variance.
func (f *filter) update(z, odd []float64, variance, spike float64, white *mat.Dense) {
	miss, length := linalg.Sub(odd, apply(f.slope, z)), floats.Dot(z, z)
	if length == 0 {
		return
	}
	// A miss beyond chance means that the slope has changed.
	if jump := meanSquare(apply(white, miss)) - loudness(len(z))*(variance+f.variance(z)) - spike; jump > 0 {
		linalg.AddOuter(f.covariance, min(jump, ignorance)/length/length, z)
	}
	gain, total := apply(f.covariance, z), f.variance(z)+variance
	for i, e := range miss {
		floats.AddScaled(f.slope.RawRowView(i), e/total, gain)
	}
	linalg.AddOuter(f.covariance, -1/total, gain)
}

// carry moves to the window that is the old one times change.
func (f *filter) carry(change *mat.Dense) {
	f.slope, f.covariance = linalg.Mul(f.slope, change), linalg.Sandwich(change.T(), f.covariance)
	for _, factor := range linalg.RowNorms(change) {
		f.changed += resized(factor) / float64(len(f.excess))
	}
}

// resized returns the squared relative error of a response that is carried to
// a width so many times the old. One that had saturated does not shrink with it.
func resized(factor float64) float64 {
	if factor < 1 {
		return min(square(1/factor-1), 1)
	}
	return drift * min(square(factor-1), 1)
}

// shrink returns the slope shrunk toward the forms that Jacobians often have,
// and how many parameters that leaves. The first is a multiple of the noise's
// covariance, as for any score; the second is diagonal. Each part, and the rest,
// keeps as much as James and Stein's rule allows.
func shrink(slope, covariance, white, window *mat.Dense, n *noise) (fit *mat.Dense, parameters float64) {
	dim, _ := slope.Dims()
	var chol mat.Cholesky
	var root mat.TriDense
	if dim > 1 && chol.Factorize(linalg.Sym(covariance)) {
		chol.UTo(&root)
	}
	if root.IsEmpty() || root.InverseTri(&root) != nil {
		return slope, float64(dim * dim)
	}
	// These have independent errors of variance 1.
	standard := func(a *mat.Dense) []float64 { return linalg.Data(linalg.Mul(white, a, &root)) }
	fit, rest := linalg.New(dim), mat.DenseCopyOf(slope)
	keep := func(part *mat.Dense, count float64) {
		z := standard(part)
		share := max(clamp(1-stein*count/floats.Dot(z, z), 1), minShare)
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
	if own := fitDiagonal(white, linalg.Mul(window, &root), mat.NewDense(dim, dim, standard(rest))); own != nil {
		keep(linalg.Mul(linalg.Diag(own), window), float64(dim))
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
