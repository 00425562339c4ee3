package sa

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gain is the matrix A of stochastic Newton, held as its diagonal if it can be.
// With neither it is the identity.
type gain struct {
	diagonal []float64
	dense    *mat.Dense
	largest  float64 // |A_ii|, if A is diagonal

	product, factor []float64 // scratch
}

func newGain(m mat.Matrix, dim int) (g gain, err error) {
	if isNil(m) {
		return gain{largest: 1}, nil
	}
	g.product = make([]float64, dim)
	if d, ok := m.(mat.Diagonal); !ok || d.Diag() != dim {
		a, err := ownMatrix("Config.Gain", m, dim)
		if err != nil {
			return g, err
		}
		if !isDiagonal(a) {
			if logDet, _ := mat.LogDet(a); math.IsInf(logDet, -1) {
				return g, invalid("Config.Gain is singular, so some direction would never move")
			}
			g.dense = a
			return g, nil
		}
	}
	g.diagonal = make([]float64, dim)
	for i := range dim {
		g.diagonal[i] = m.At(i, i)
		if !positive(math.Abs(g.diagonal[i])) {
			return g, invalid("Config.Gain is singular or not finite: diagonal element %d is %v", i, g.diagonal[i])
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

// times returns A·y, which is valid until the next call. If on lists the
// coordinates of y's elements, A must be diagonal.
func (g *gain) times(y []float64, on []int) []float64 {
	if g.identity() {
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
func (g *gain) magnitude(i int) float64 {
	if g.diagonal == nil {
		return 1
	}
	return math.Abs(g.diagonal[i])
}

func (g *gain) identity() bool { return g.diagonal == nil && g.dense == nil }

// mixes reports whether a coordinate's step needs the other coordinates' observations.
func (g *gain) mixes() bool { return g.dense != nil }

// numbers returns the elements that are held.
func (g *gain) numbers() []float64 {
	if g.dense != nil {
		return g.dense.RawMatrix().Data
	}
	return g.diagonal
}
