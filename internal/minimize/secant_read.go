package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/moments"
)

// The variances of a sweep's cubic and flattening, over that of one value. The
// second includes the noise of the centre.
const (
	innerSquared = innerRadius * innerRadius
	ofCubic      = (1 + 1/innerSquared) / 2 / (1 - innerSquared) / (1 - innerSquared)
	ofFlattening = (1+1/innerSquared/innerSquared)/2 + (1/innerSquared-1)*(1/innerSquared-1)
)

// reading is what the slots of a sweep show.
type reading struct {
	directions []int
	surprises  []float64 // the slope along each, less the prediction
	// cubic holds squares. It and flattening compare the inner slots with the outer.
	rise, flattening, cubic moments.Scalar
	laps                    float64 // the mean number of pairs in a slot
}

// read sums up the slots. One whose rise stands far out has met a wall or an
// outlier, and gives no slope.
func (m *secant) read(n noise) (r reading) {
	s := &m.sweep
	var rises []float64
	for k, t := range s.slots {
		if !isInner(k) && t.evens > 0 {
			rises = append(rises, t.even/t.evens)
		}
	}
	typical, wild := 0.0, 2*m.dim()*m.curvature() // four times the rise of all the coordinates
	if s.frame == dense && len(rises) > 0 {
		typical = median(rises)
		floats.AddConst(-typical, rises)
		wild = winsorize(rises, n.bulk)
		if !n.hasOutliers() { // then only a wall is wild
			wild = wallFactor * (wild + math.Abs(typical))
		}
	}
	for _, v := range rises {
		r.rise.Add(typical + v)
	}
	for k, outer := range s.slots {
		if isInner(k) || outer.odds == 0 {
			continue
		}
		j, _ := s.locate(k)
		surprise := outer.odd / outer.odds
		if isInner(k+1) && s.slots[k+1].evens > 0 && outer.evens > 0 {
			inner := s.slots[k+1]
			r.cubic.Add(square((surprise - inner.odd/inner.odds) / (1 - innerSquared)))
			r.flattening.Add(inner.even/inner.evens - outer.even/outer.evens)
		}
		if wild > 0 && math.Abs(outer.even-typical*outer.evens) > wild*outer.evens {
			surprise = 0
		}
		r.directions, r.surprises, r.laps = append(r.directions, j), append(r.surprises, surprise), r.laps+outer.odds
	}
	r.laps /= float64(len(r.directions))
	return r
}

func (n noise) hasOutliers() bool { return n.bulk > 0 && n.sd > 2*n.bulk }

// varianceOfMean returns that of values whose noise has a variance from least, if
// none is an outlier, to most. Their own spread decides.
func varianceOfMean(t moments.Scalar, least, most float64) float64 {
	if t.N < 2 {
		return most / t.N
	}
	return clamp(t.Squares/(t.N-1), least, most) / t.N
}

// winsorize clips x at a few times its robust size, or at as many times least. It
// returns that bound.
func winsorize(x []float64, least float64) (most float64) {
	sizes := make([]float64, len(x))
	for i, v := range x {
		sizes[i] = math.Abs(v)
	}
	most = outlier * max(median(sizes)/medianOfNormal, least)
	for i := 0; i < len(x) && most > 0; i++ {
		x[i] = clamp(x[i], -most, most)
	}
	return most
}

// pool is a running mean of a term that each dense sweep measures afresh.
type pool struct{ mean, variance float64 }

func newPool() pool { return pool{0, math.Inf(1)} }

// add weighs v by its precision, against a term that may have changed since.
func (p *pool) add(v, variance float64) {
	gain := 1 / (1 + variance/(p.variance/poolMemory+square(poolDrift*p.mean)))
	switch {
	case !(variance < math.Inf(1)):
	case gain < 1:
		*p = pool{p.mean + gain*(v-p.mean), gain * variance}
	default:
		*p = pool{v, variance}
	}
}

// scale converts the term for another size of window. What a wide window showed
// is then known well in a narrow one, where noise would hide it.
func (p *pool) scale(factor float64) { p.mean, p.variance = factor*p.mean, factor*factor*p.variance }

func (p *pool) se() float64 { return math.Sqrt(p.variance) }

func (p *pool) clear() bool { return p.mean > clearRise*p.se() }
