package paired

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/regress"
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
	chunk       = 128 // games in a piece of the design, which then stays in the cache

	// farthest is the distance in widths beyond which a game is left out. Its large
	// regressors would outweigh the near games, and its score cannot grow with them.
	farthest = 2.5

	evidenceRounds = 8   // of MacKay's update, which has mostly converged by then
	higherOrder    = 0.1 // the prior variance that they start from, over that of a slope

	// hiddenSkew is the prior variance of the cubic terms that intervals allow
	// for, over that of a mean score. It is about the most that can go unseen.
	hiddenSkew = 10.0
)

// block is the regression of the scores on a polynomial in some of the coordinates.
// That is in z = (x − centre)/width, and its differences are the expected scores.
// Opposite sides of a window about the maximum are evenly matched, so a logistic
// link would add nothing.
type block struct {
	window         // of its own coordinates
	first, dim int // of those, among all
	terms      int
	sums       *regress.Sums
}

// regression is one block, or with many coordinates a block for each. Their sides
// are drawn independently, so to each the others are only noise, and time is then
// linear in their number.
type regression struct {
	blocks []block
	dim    int
	games  float64
	noise  float64 // the root mean square of a score
}

func newRegression(games []Game, w window) *regression {
	games = games[len(games)/burnIn:]
	r := &regression{dim: len(w.centre), games: float64(len(games))}
	size := r.dim
	if size > maxMixedDim {
		size = 1
	}
	terms := mixed*size + size*(size-1)/2
	for i := 0; i < r.dim; i += size {
		r.blocks = append(r.blocks, block{window{w.centre[i:][:size], w.width[i:][:size], nil}, i, size, terms, regress.NewSums(terms)})
	}
	design, scores := mat.NewDense(terms, chunk, nil), make([]float64, chunk)
	row, middle := make([]float64, terms), make([]float64, size)
	var squares float64
	for some := range slices.Chunk(games, chunk) {
		design.Zero()
		for k, g := range some {
			scores[k] = float64(g.Score)
			squares += scores[k] * scores[k]
		}
		for _, b := range r.blocks {
			for k := range some {
				b.regressors(row, middle, &some[k])
				for term, v := range row {
					design.RawRowView(term)[k] = v
				}
			}
			b.sums.Add(design, scores)
		}
	}
	r.noise = math.Sqrt(squares / r.games)
	return r
}

func (b *block) kind(k int) int { return min(k/b.dim, mixed) }

// pairs calls f for each product z_i·z_j, which is term k.
func (b *block) pairs(f func(k, i, j int)) {
	k := mixed * b.dim
	for i := range b.dim {
		for j := range i {
			f(k, i, j)
			k++
		}
	}
}

// regressors sets row to the terms at g.A less those at g.B, or to zeros if the game
// was played far from the window. middle is scratch.
func (b *block) regressors(row, middle []float64, g *Game) {
	for i, x := range b.centre {
		u, v := (g.A[b.first+i]-x)/b.width[i], (g.B[b.first+i]-x)/b.width[i]
		if math.Abs(u) > farthest || math.Abs(v) > farthest {
			clear(row)
			return
		}
		middle[i] = (u + v) / 2
		row[linear*b.dim+i], row[quadratic*b.dim+i], row[cubic*b.dim+i] = u-v, u*u-v*v, u*u*u-v*v*v
	}
	b.pairs(func(k, i, j int) { row[k] = row[i]*middle[j] + row[j]*middle[i] })
}

// posterior is that of a block's coefficients.
type posterior struct {
	*block
	*regress.Fit
	noise float64
}

// term returns the coefficient of a power of coordinate i, and its standard error.
func (p posterior) term(kind, i int) (value, se float64) {
	k := kind*p.dim + i
	return p.Coef[k], p.noise * math.Sqrt(p.Variance(k))
}

// model holds the posterior of each block.
type model []posterior

// fit returns nil if every game was drawn. The cubic and mixed terms get the
// prior variances that maximise the evidence, so they cost nothing until they
// show. That of the cubic terms is at least skew times a mean score's variance.
func (r *regression) fit(skew float64) model {
	if r.noise == 0 {
		return nil
	}
	slope := r.noise * r.noise / float64(r.dim) // as if the slopes decided every game
	prior := [kinds]float64{slope, slope, higherOrder * slope, higherOrder * slope}
	for range evidenceRounds {
		var size, determined [kinds]float64
		for _, p := range r.solve(prior) {
			for k, c := range p.Coef {
				size[p.kind(k)] += c * c
				determined[p.kind(k)] += p.Determined(k)
			}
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
func (r *regression) solve(prior [kinds]float64) model {
	ridge := make([]float64, r.blocks[0].terms)
	for k := range ridge {
		ridge[k] = r.noise * r.noise / prior[r.blocks[0].kind(k)]
	}
	m := make(model, len(r.blocks))
	for i := range m {
		m[i] = posterior{&r.blocks[i], r.blocks[i].sums.Fit(ridge), r.noise}
		if m[i].Fit == nil {
			return nil
		}
	}
	return m
}
