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
	startError     = 0.2 // of the range: how far from the start a best value typically lies
	z95            = 1.959964
	clearEffect    = 7.8 // the 95% point of χ² with three degrees of freedom
)

// maximum is where a model is highest within its window.
type maximum struct {
	x, z  []float64
	cut   []bool     // whether the window held each coordinate back
	curve *mat.Dense // the curvature that it was found with
}

// curvature returns the negated Hessian at the centre, made positive definite
// and no flatter than its own error, so that noise cannot cause a long step.
func (m *model) curvature() *mat.Dense {
	h, unit := linalg.New(m.dim), make([]float64, m.dim)
	for i := range unit {
		value, se := m.term(quadratic, i)
		unit[i] = math.Sqrt(2 * math.Hypot(max(-value, 0), se))
		h.Set(i, i, 1)
	}
	m.pairs(func(k, i, j int) {
		h.Set(i, j, -m.coef[k]/unit[i]/unit[j])
		h.Set(j, i, h.At(i, j))
	})
	values, vectors := linalg.Eigen(h)
	for i, v := range values {
		values[i] = max(v, flattestValley)
	}
	return linalg.Sandwich(linalg.Mul(linalg.Diag(unit), vectors), linalg.Diag(values))
}

// maximum climbs the model within the window, by coordinate ascent. A normal
// prior about the start holds back a coordinate whose slope is mostly noise.
func (m *model) maximum(start []float64) maximum {
	best := maximum{make([]float64, m.dim), make([]float64, m.dim), make([]bool, m.dim), m.curvature()}
	for range sweeps {
		for i, width := range m.width {
			row, z := best.curve.RawRowView(i), best.z[i]
			slope, se := m.term(linear, i)
			skew, _ := m.term(cubic, i)
			doubt := se * width / startError
			pull := doubt * doubt / row[i]
			slope += row[i]*z - floats.Dot(row, best.z) + pull*(start[i]-m.centre[i])/width
			wanted := peak(slope, row[i]+pull, skew)
			z = min(max(wanted, -1), 1)
			best.x[i], best.z[i], best.cut[i] = m.at(i, z), z, z != wanted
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

// intervals returns those of the maximum, by the delta method. One is open on
// the side where the window held the step back.
func (m *model) intervals(start []float64) (lower, upper []float64) {
	best := m.maximum(start)
	slope := mat.NewDense(m.dim, m.terms, nil) // at the maximum, for each coefficient
	for i, z := range best.z {
		slope.Set(i, linear*m.dim+i, 1)
		slope.Set(i, quadratic*m.dim+i, 2*z)
		slope.Set(i, cubic*m.dim+i, 3*z*z)
	}
	m.pairs(func(k, i, j int) {
		slope.Set(i, k, best.z[j])
		slope.Set(j, k, best.z[i])
	})
	cov := linalg.Sandwich(linalg.Mul(linalg.Inverse(best.curve), slope), m.cov)
	lower, upper = make([]float64, m.dim), make([]float64, m.dim)
	for i, x := range best.x {
		half := z95 * math.Sqrt(cov.At(i, i)) * m.width[i]
		lower[i], upper[i] = x-half, x+half
		if best.cut[i] && best.z[i] > 0 {
			upper[i] = 1
		} else if best.cut[i] && best.z[i] < 0 {
			lower[i] = 0
		}
	}
	return lower, upper
}

// idle reports whether the powers of coordinate i pass Wald's test of being zero.
// They are tested together, since few values or a one-sided window confound them.
func (m *model) idle(i int) bool {
	coef, cov := mat.NewVecDense(mixed, nil), linalg.New(mixed)
	for a := range mixed {
		coef.SetVec(a, m.coef[a*m.dim+i])
		for b := range mixed {
			cov.Set(a, b, m.cov.At(a*m.dim+i, b*m.dim+i))
		}
	}
	precision := linalg.Inverse(cov)
	return precision != nil && mat.Inner(coef, precision, coef) < clearEffect
}
