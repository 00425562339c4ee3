package sa

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gain is the matrix A of stochastic Newton, held as its diagonal if it can be.
type gain struct {
	diagonal []float64
	dense    *mat.Dense
	product  []float64
}

// newGain returns nil for the identity.
func newGain(m mat.Matrix, dim int) (*gain, error) {
	if isNil(m) {
		return nil, nil
	}
	g := &gain{product: make([]float64, dim)}
	if d, ok := m.(mat.Diagonal); !ok || d.Diag() != dim {
		a, err := ownMatrix("Config.Gain", m, dim)
		if err != nil {
			return nil, err
		}
		if !isDiagonal(a) {
			if logDet, _ := mat.LogDet(a); math.IsInf(logDet, -1) {
				return nil, invalid("Config.Gain is singular, so some direction would never move")
			}
			g.dense = a
			return g, nil
		}
	}
	g.diagonal = make([]float64, dim)
	for i := range dim {
		g.diagonal[i] = m.At(i, i)
		if !positive(math.Abs(g.diagonal[i])) {
			return nil, invalid("Config.Gain is singular or not finite: diagonal element %d is %v", i, g.diagonal[i])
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

// times returns A·y, which is valid until the next call.
func (g *gain) times(y []float64) []float64 {
	if g.dense == nil {
		return floats.MulTo(g.product, g.diagonal, y)
	}
	for i := range g.product {
		g.product[i] = g.element(i, y)
	}
	return g.product
}

// element returns element i of A·y. g may be nil.
func (g *gain) element(i int, y []float64) float64 {
	switch {
	case g == nil:
		return y[i]
	case g.dense == nil:
		return g.diagonal[i] * y[i]
	}
	return floats.Dot(g.dense.RawRowView(i), y)
}

// mixes reports whether a coordinate's step needs the other coordinates' observations.
func (g *gain) mixes() bool { return g != nil && g.dense != nil }
