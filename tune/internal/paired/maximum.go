package paired

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

const (
	flattestValley = 0.1 // of the coordinates' own curvature; noise can fake a flatter one
	sweeps         = 50  // of coordinate ascent, which even in that valley leave a thousandth of the error
	z95            = 1.959964
	clearEffect    = 7.8 // the 95% point of χ² with three degrees of freedom
)

// maximum is where a block is highest within its window.
type maximum struct {
	x, z  []float64
	cut   []bool     // whether the window held each coordinate back
	curve *mat.Dense // the curvature that it was found with
}

// bend returns the negated second derivative along coordinate i, made no flatter
// than its own error, so that noise cannot cause a long step.
func (p posterior) bend(i int) float64 {
	value, se := p.term(quadratic, i)
	return 2 * math.Hypot(max(-value, 0), se)
}

// curvature returns the negated Hessian at the centre, made positive definite.
func (p posterior) curvature() *mat.Dense {
	h, unit := linalg.New(p.dim), make([]float64, p.dim)
	for i := range unit {
		unit[i] = math.Sqrt(p.bend(i))
		h.Set(i, i, 1)
	}
	p.pairs(func(k, i, j int) {
		h.Set(i, j, -p.Coef[k]/unit[i]/unit[j])
		h.Set(j, i, h.At(i, j))
	})
	values, vectors := linalg.Eigen(h)
	for i, v := range values {
		values[i] = max(v, flattestValley)
	}
	return linalg.Sandwich(linalg.Mul(linalg.Diag(unit), vectors), linalg.Diag(values))
}

// maximum returns where the model is highest within the window.
func (m model) maximum(start []float64) (x []float64) {
	pulls := m.pulls(start)
	for _, p := range m {
		x = append(x, p.maximum(start, pulls).x...)
	}
	return x
}

// maximum climbs by coordinate ascent. The pulls towards the start hold back a
// coordinate whose slope is mostly noise.
func (p posterior) maximum(start, pulls []float64) maximum {
	best := maximum{make([]float64, p.dim), make([]float64, p.dim), make([]bool, p.dim), p.curvature()}
	for range sweeps {
		for i, width := range p.width {
			row, z := best.curve.RawRowView(i), best.z[i]
			slope, skew, pull := p.Coef[linear*p.dim+i], p.Coef[cubic*p.dim+i], pulls[p.first+i]*row[i]
			slope += row[i]*z - floats.Dot(row, best.z) + pull*(start[p.first+i]-p.centre[i])/width
			wanted := peak(slope, row[i]+pull, skew)
			z = min(max(wanted, -1), 1)
			best.x[i], best.z[i], best.cut[i] = p.at(i, z), z, z != wanted
		}
	}
	return best
}

// peak returns where a climb from 0 ends on slope·z − curvature·z²/2 + skew·z³.
func peak(slope, curvature, skew float64) float64 {
	discriminant := curvature*curvature - 12*skew*slope
	if discriminant < 0 {
		return math.Copysign(math.Inf(1), slope)
	}
	return 2 * slope / (curvature + math.Sqrt(discriminant))
}

// intervals returns those of the maximum, by the delta method. They owe nothing to
// the start. One is open on the side where the window held the step back.
func (m model) intervals(start []float64) (lower, upper []float64) {
	none := make([]float64, len(start))
	for _, p := range m {
		best := p.maximum(start, none)
		slope := mat.NewDense(p.dim, p.terms, nil) // at the maximum, for each coefficient
		for i, z := range best.z {
			slope.Set(i, linear*p.dim+i, 1)
			slope.Set(i, quadratic*p.dim+i, 2*z)
			slope.Set(i, cubic*p.dim+i, 3*z*z)
		}
		p.pairs(func(k, i, j int) {
			slope.Set(i, k, best.z[j])
			slope.Set(j, k, best.z[i])
		})
		sensitivity := linalg.Mul(linalg.Inverse(best.curve), slope)
		for i, x := range best.x {
			half := z95 * p.noise * p.StdErr(sensitivity.RawRowView(i)) * p.width[i]
			low, high := x-half, x+half
			if best.cut[i] && best.z[i] > 0 {
				high = 1
			} else if best.cut[i] && best.z[i] < 0 {
				low = 0
			}
			lower, upper = append(lower, low), append(upper, high)
		}
	}
	return lower, upper
}

// idle reports whether the powers of coordinate i pass Wald's test of being zero.
// They are tested together, since few values or a one-sided window confound them.
func (p posterior) idle(i int) bool {
	coef, spreads := mat.NewVecDense(mixed, nil), mat.NewDense(mixed, p.terms, nil)
	for kind := range mixed {
		term := make([]float64, p.terms)
		term[kind*p.dim+i] = 1
		coef.SetVec(kind, p.Coef[kind*p.dim+i]/p.noise)
		spreads.SetRow(kind, p.Spread(term))
	}
	precision := linalg.Inverse(linalg.Mul(spreads, spreads.T()))
	return precision != nil && mat.Inner(coef, precision, coef) < clearEffect
}

// of returns the block that holds coordinate i, and its place there.
func (m model) of(i int) (posterior, int) { return m[i/m[0].dim], i % m[0].dim }
