package paired

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The kinds of term. Each of the first three has one for each coordinate.
const (
	linear = iota
	quadratic
	cubic
	mixed
	kinds
)

const (
	maxMixedDim = 20  // above this, products of coordinates cost too much to fit
	burnIn      = 8   // one in so many games, the oldest, are left out: their windows were elsewhere
	chunk       = 128 // games in a block of the design, which then stays in the cache

	evidenceRounds = 8   // of MacKay's update, which has mostly converged by then
	higherOrder    = 0.1 // the prior variance that they start from, over that of a slope

	// hiddenSkew is the prior variance of the cubic terms that intervals allow
	// for, over that of a mean score. It is about the most that can go unseen.
	hiddenSkew = 10.0
)

// regression holds the normal equations of a polynomial in z = (x − centre)/width,
// whose differences are the expected scores of games. Opposite sides of a window
// about the maximum are evenly matched, so a logistic link would add nothing.
type regression struct {
	window
	dim, terms int
	games      float64
	noise      float64 // the root mean square of a score
	gram       *mat.SymDense
	moments    []float64
}

func newRegression(games []Game, w window) *regression {
	games = games[len(games)/burnIn:]
	r := &regression{window: w, dim: len(w.centre), terms: mixed * len(w.centre), games: float64(len(games))}
	if r.dim <= maxMixedDim {
		r.terms += r.dim * (r.dim - 1) / 2
	}
	r.gram, r.moments = mat.NewSymDense(r.terms, nil), make([]float64, r.terms)
	block, row, middle := mat.NewDense(r.terms, chunk, nil), make([]float64, r.terms), make([]float64, r.dim)
	var squares float64
	for some := range slices.Chunk(games, chunk) {
		block.Zero()
		for k, g := range some {
			r.regressors(row, middle, g)
			block.SetCol(k, row)
			floats.AddScaled(r.moments, float64(g.Score), row)
			squares += float64(g.Score * g.Score)
		}
		blas64.Syrk(blas.NoTrans, 1, block.RawMatrix(), 1, r.gram.RawSymmetric())
	}
	r.noise = math.Sqrt(squares / r.games)
	return r
}

func (r *regression) kind(k int) int { return min(k/r.dim, mixed) }

// pairs calls f for each product z_i·z_j, which is term k.
func (r *regression) pairs(f func(k, i, j int)) {
	k := mixed * r.dim
	for i := 0; k < r.terms; i++ {
		for j := range i {
			f(k, i, j)
			k++
		}
	}
}

// regressors sets row to the terms at g.A less those at g.B. middle is scratch.
func (r *regression) regressors(row, middle []float64, g Game) {
	for i, x := range r.centre {
		a, b := (g.A[i]-x)/r.width[i], (g.B[i]-x)/r.width[i]
		middle[i] = (a + b) / 2
		row[linear*r.dim+i], row[quadratic*r.dim+i], row[cubic*r.dim+i] = a-b, a*a-b*b, a*a*a-b*b*b
	}
	r.pairs(func(k, i, j int) { row[k] = row[i]*middle[j] + row[j]*middle[i] })
}

// model is the posterior of a regression's coefficients.
type model struct {
	*regression
	coef []float64
	cov  *mat.SymDense
}

// term returns the coefficient of a power of coordinate i, and its standard error.
func (m *model) term(kind, i int) (value, se float64) {
	k := kind*m.dim + i
	return m.coef[k], math.Sqrt(m.cov.At(k, k))
}

// fit returns nil if every game was drawn. The cubic and mixed terms get the
// prior variances that maximise the evidence, so they cost nothing until they
// show. That of the cubic terms is at least skew times a mean score's variance.
func (r *regression) fit(skew float64) *model {
	if r.noise == 0 {
		return nil
	}
	slope := r.noise * r.noise / float64(r.dim) // as if the slopes decided every game
	prior := [kinds]float64{slope, slope, higherOrder * slope, higherOrder * slope}
	for range evidenceRounds {
		m := r.solve(prior)
		if m == nil {
			return nil
		}
		var size, determined [kinds]float64
		for k, c := range m.coef {
			size[r.kind(k)] += c * c
			determined[r.kind(k)] += 1 - m.cov.At(k, k)/prior[r.kind(k)]
		}
		for k := cubic; k < kinds; k++ {
			if size[k] > 0 && determined[k] > 0 {
				prior[k] = size[k] / determined[k]
			}
		}
	}
	prior[cubic] = max(prior[cubic], skew*r.noise*r.noise/r.games)
	return r.solve(prior)
}

// solve returns the posterior under the given prior variances, or nil.
func (r *regression) solve(prior [kinds]float64) *model {
	// In units of each term's prior, the precision is well conditioned.
	unit := make([]float64, r.terms)
	for k := range unit {
		unit[k] = math.Sqrt(prior[r.kind(k)])
	}
	m := &model{r, make([]float64, r.terms), mat.NewSymDense(r.terms, nil)}
	variance := r.noise * r.noise
	rescale(m.cov, r.gram, unit, 1/variance)
	for k := range unit {
		m.cov.SetSym(k, k, m.cov.At(k, k)+1)
	}
	var precision mat.Cholesky
	if !precision.Factorize(m.cov) || precision.InverseTo(m.cov) != nil {
		return nil
	}
	rescale(m.cov, m.cov, unit, 1)
	mat.NewVecDense(r.terms, m.coef).MulVec(m.cov, mat.NewVecDense(r.terms, r.moments))
	floats.Scale(1/variance, m.coef)
	return m
}

// rescale sets dst to factor·diag(unit)·a·diag(unit).
func rescale(dst, a *mat.SymDense, unit []float64, factor float64) {
	for i := range unit {
		for j := i; j < len(unit); j++ {
			dst.SetSym(i, j, factor*unit[i]*unit[j]*a.At(i, j))
		}
	}
}
