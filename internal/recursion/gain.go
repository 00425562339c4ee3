package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// Gain is the matrix A of stochastic Newton. It is held as its diagonal if it can
// be, and the identity is not held at all.
type Gain struct {
	diagonal []float64
	dense    *mat.Dense
	largest  float64 // |A_ii|, if A is diagonal

	product, factor []float64 // scratch
}

// NewGain checks and copies Config.Gain, which may be nil.
func NewGain(m mat.Matrix, dim int) (g Gain, err error) {
	if vec.IsNil(m) {
		return Gain{largest: 1}, nil
	}
	g.product = make([]float64, dim)
	if d, ok := m.(mat.Diagonal); !ok || d.Diag() != dim {
		a, err := vec.OwnMatrix("Config.Gain", m, dim)
		if err != nil {
			return g, err
		}
		if !isDiagonal(a) {
			if logDet, _ := mat.LogDet(a); math.IsInf(logDet, -1) {
				return g, fail.Invalid("Config.Gain is singular, so some direction would never move")
			}
			g.dense = a
			return g, nil
		}
	}
	g.diagonal = make([]float64, dim)
	for i := range dim {
		g.diagonal[i] = m.At(i, i)
		if !vec.Positive(math.Abs(g.diagonal[i])) {
			return g, fail.Invalid("Config.Gain is singular or not finite: diagonal element %d is %v", i, g.diagonal[i])
		}
		g.largest = max(g.largest, math.Abs(g.diagonal[i]))
	}
	return g, nil
}

func isDiagonal(a *mat.Dense) bool {
	raw := a.RawMatrix()
	for i, v := range raw.Data {
		if v != 0 && i/raw.Stride != i%raw.Stride {
			return false
		}
	}
	return true
}

// Times returns A·y, which is valid until the next call. If on lists the
// coordinates of y's elements, A must be diagonal.
func (g *Gain) Times(y []float64, on []int) []float64 {
	if g.Identity() {
		return y
	}
	g.product = slices.Grow(g.product[:0], len(y))[:len(y)]
	switch {
	case on != nil:
		for k, i := range on {
			g.product[k] = g.diagonal[i] * y[k]
		}
	case g.dense == nil:
		floats.MulTo(g.product, g.diagonal, y)
	default:
		g.factor = append(g.factor[:0], y...) // Dot would force a sparse caller's y onto the heap
		for i := range y {
			g.product[i] = floats.Dot(g.dense.RawRowView(i), g.factor)
		}
	}
	return g.product
}

// magnitude returns |A_ii| of a diagonal A.
func (g *Gain) magnitude(i int) float64 {
	if g.diagonal == nil {
		return 1
	}
	return math.Abs(g.diagonal[i])
}

// Identity reports whether A is the identity.
func (g *Gain) Identity() bool { return g.diagonal == nil && g.dense == nil }

// Mixes reports whether a coordinate's step needs the other coordinates' observations.
func (g *Gain) Mixes() bool { return g.dense != nil }

// Numbers returns the elements that are held.
func (g *Gain) Numbers() []float64 {
	if g.dense != nil {
		return g.dense.RawMatrix().Data
	}
	return g.diagonal
}

// ErrMixingGain refuses a full gain where only some coordinates are observed.
var ErrMixingGain = fail.Invalid("a step that observes only some coordinates needs a diagonal Config.Gain")
