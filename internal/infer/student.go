package infer

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	// expansionDF is the df from which a series in 1/df gives the quantile to
	// nine digits at any level.
	expansionDF = 1000
	// lastStep is the relative step after which Newton's method, which doubles
	// its digits each time, has reached the rounding error.
	lastStep = 1e-8
	// maxSteps ends the iteration where rounding keeps it from settling.
	maxSteps = 50
)

// Student returns the q for which |T| ≤ q with probability level, where T has
// Student's distribution with df degrees of freedom. An infinite df gives the
// normal distribution's q. The one-sided quantile at p > 1/2 is Student(2p−1, df).
//
// It is +Inf if the level is 1 or df is not positive. Use it in place of gonum's
// StudentsT.Quantile and InvRegIncBeta, which fail in the far tail above 50 df.
func Student(level, df float64) float64 {
	switch {
	case !(df > 0) || level >= 1:
		return math.Inf(1)
	case !(level > 0):
		return 0
	}
	q := math.Sqrt2 * math.Erfinv(level)
	if df >= expansionDF {
		return cornishFisher(q, df)
	}
	// The log of the tail is concave in log q, so Newton's method converges.
	for range maxSteps {
		logP := logTail(q, df)
		if math.IsInf(logP, -1) { // q² overflows, as it can when df is far below 1
			return math.Inf(1)
		}
		step := (logP - math.Log1p(-level)) * math.Exp(logP-logDensity(q, df)) / q
		q *= math.Exp(step)
		if math.Abs(step) < lastStep {
			break
		}
	}
	return q
}

// logTail returns log P(|T| > q). T²/(df+T²) has a beta distribution, and the
// smaller of its two tails keeps more digits.
func logTail(q, df float64) float64 {
	if q < 1 {
		return math.Log1p(-mathext.RegIncBeta(0.5, df/2, q*q/(df+q*q)))
	}
	return math.Log(mathext.RegIncBeta(df/2, 0.5, df/(df+q*q)))
}

// logDensity returns the log of the density of |T| at q.
func logDensity(q, df float64) float64 {
	return math.Log(2/math.Sqrt(df)) - mathext.Lbeta(0.5, df/2) - (df+1)/2*math.Log1p(q*q/df)
}

// cornishFisher turns the normal quantile z into Student's, to fourth order in 1/df.
func cornishFisher(z, df float64) float64 {
	s := z * z
	g1 := (s + 1) / 4
	g2 := ((5*s+16)*s + 3) / 96
	g3 := (((3*s+19)*s+17)*s - 15) / 384
	g4 := ((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160
	return z * (1 + (g1+(g2+(g3+g4/df)/df)/df)/df)
}
