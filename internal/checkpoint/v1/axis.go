package v1

import "math"

// axis is what the conjugate method knew along one direction, from probes at
// 0, ±1/2 and ±1. Half a pair's difference is its odd part, and its mean less
// the centre the even part.
type axis struct {
	outer, inner belief // the even parts

	wide  belief // the slope at the probes' width
	fine  belief // and extrapolated to zero width
	skew  belief // the bias of the wide one
	guard belief // the slope from a far narrower pair

	// The variances in one group of the odd parts, and of the outer less twice the inner.
	outerNoise, innerNoise, gapNoise float64

	lopsided, blank, narrowGuard bool
}

func readAxis(r *reader) axis {
	a := axis{outer: readBelief(r), inner: readBelief(r), wide: readBelief(r), fine: readBelief(r), skew: readBelief(r), guard: readBelief(r)}
	a.outerNoise, a.innerNoise, a.gapNoise = r.Float(), r.Float(), r.Float()
	r.Skip(6)
	a.lopsided = r.Float() > 0
	r.Skip(3)
	a.blank = r.Count() > 1
	r.Skip(22)
	return a
}

func (a axis) curved() bool { return a.outer.z() > 3 }

// ratio returns the inner even part over the outer, shrunk toward a parabola's.
func (a axis) ratio() float64 {
	if !a.curved() {
		return 0.25
	}
	v := (a.inner.variance + a.outer.variance/16) / square(a.outer.mean)
	return 0.25 + (a.inner.mean/a.outer.mean-0.25)*0.01/(0.01+v)
}

// power returns p where the function rises like |t|^p.
func (a axis) power() float64 { return -math.Log2(clip(a.ratio(), 1.0/20, 0.5)) }

// stiffness returns the rate at which the wide slope changes.
func (a axis) stiffness() float64 { return a.power() * max(math.Abs(a.outer.mean), 2*a.outer.se()) }

// quadratic returns the coefficient of t² in the quartic through the probes.
func (a axis) quadratic() belief {
	return belief{(16*a.inner.mean - a.outer.mean) / 3, (256*a.inner.variance + a.outer.variance) / 9}
}

// bend returns the second derivative at the centre.
func (a axis) bend() float64 {
	if a.ratio() >= 0.25 {
		return a.stiffness()
	}
	return clip(2*max(a.outer.mean*(16*a.ratio()-1)/3, a.quadratic().se()), a.stiffness()/1e4, a.stiffness())
}

// flattening returns how much flatter than its bend the function may be.
func (a axis) flattening() float64 {
	if a.stiffness()/a.bend() < 1.5 {
		return 1
	}
	q, slope := a.quadratic(), math.Abs(a.fine.mean)+2*a.fine.se()
	return a.bend() / max(2*(q.mean-2*q.se()), math.Cbrt(4*(a.outer.mean-q.mean)*slope*slope))
}

// unseen returns the part of the skew that extrapolation may leave.
func (a axis) unseen() float64 {
	if !a.lopsided {
		return 0.15
	}
	return clip(10*(1.95-a.power()), 0.15, 3.5)
}

// bias bounds that of the fine slope of a curved axis.
func (a axis) bias() float64 {
	quintic := max(math.Abs(a.wide.mean-a.fine.mean)-a.fine.se(), 0) * max(1-a.bend()/2/a.outer.mean, 0) / 4
	return quintic + a.unseen()*max(math.Abs(a.skew.mean), math.Abs(a.wide.mean/(a.stiffness()/a.bend())-a.fine.mean))
}

// guardWidth returns the width at which the function rises by a few noise units.
func (a axis) guardWidth() float64 {
	if !a.curved() {
		return 0.25
	}
	return clip(math.Pow(3*math.Sqrt(a.innerNoise)/a.outer.mean, 1/a.power()), 1e-3, 0.25)
}

// groups returns the number of groups of probes that the fine slope is worth:
// the variance that one would give it, over the variance that it has.
func (a axis) groups() float64 {
	outer, inner := -1.0/3, min(math.Exp2(a.power()-1), 2)*4/3 // the weights of the odd parts
	covariance := (a.outerNoise + 4*a.innerNoise - a.gapNoise) / 4
	return max(outer*outer*a.outerNoise+inner*inner*a.innerNoise+2*outer*inner*covariance, 0) / a.fine.variance
}
