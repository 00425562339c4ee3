package sa

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gain is the matrix A of stochastic Newton, held as its diagonal if it can be.
// With neither it is the identity.
type gain struct {
	diagonal []float64
	dense    *mat.Dense
	product  []float64
}

func newGain(m mat.Matrix, dim int) (g gain, err error) {
	if isNil(m) {
		return g, nil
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

// times returns the given elements of A·y, or else all. They are valid until the
// next call.
func (g *gain) times(y []float64, on []int) []float64 {
	g.product = g.product[:0]
	switch {
	case on != nil:
		for _, i := range on {
			g.product = append(g.product, g.element(i, y))
		}
	case g.identity():
		return y
	case g.dense == nil:
		return floats.MulTo(g.product[:len(y)], g.diagonal, y)
	default:
		for i := range y {
			g.product = append(g.product, g.element(i, y))
		}
	}
	return g.product
}

// element returns element i of A·y.
func (g *gain) element(i int, y []float64) float64 {
	switch {
	case g.dense != nil:
		return floats.Dot(g.dense.RawRowView(i), y)
	case g.diagonal != nil:
		return g.diagonal[i] * y[i]
	}
	return y[i]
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
