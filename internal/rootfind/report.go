package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// Estimate implements auto.Method.
func (s *Solver) Estimate(dst []float64) { copy(dst, s.estimate) }

// Findings implements auto.Method.
func (s *Solver) Findings() auto.Findings {
	f := auto.Findings{Widths: s.model.widths(), Noise: slices.Clone(s.noise.sd)}
	s.model.describe(&f)
	if s.reviews == 0 {
		f.Gain = nil
	} else if s.quiet() {
		f.Pooled = s.tape.tail.n
	}
	return f
}

// Errors implements auto.Method, by batch means. Each record of the tail gives
// its own Newton estimate of the root. If the gain is right these are
// independent, and if it is too weak they wander, which shows as autocorrelation.
func (s *Solver) Errors() infer.Errors {
	if s.reviews > 0 && !s.noise.silent() && floats.Max(s.noise.sd) == 0 && !s.constrained() {
		return s.exactErrors()
	}
	if reason := s.withheld(); reason != infer.None {
		return infer.Errors{Withheld: reason}
	}
	tail, series := &s.tape.tail, s.deviations()
	widths, slopeErrors, correction := s.model.widths(), s.model.coordinateErrors(), s.model.solve(tail.y)
	e := infer.Errors{StdErr: slices.Repeat([]float64{math.Inf(1)}, s.dim), DF: slices.Repeat([]float64{1}, s.dim), Bias: make([]float64, s.dim)}
	batches := make([]moments.Series, s.dim)
	var resolved []int
	var correlation moments.Scalar
	for i := range batches {
		rounding := roundoff * (math.Abs(tail.x[i]) + widths[i])
		batches[i] = moments.NewSeries(series[i])
		if batches[i].SD <= rounding { // whose pattern means nothing
			batches[i].VonNeumann, batches[i].DF = 2, float64(len(series[i])-1)
		}
		// A tail that is still far from its own estimate may be chasing a root at infinity.
		lagging := math.Abs(correction[i]) > maxLag*math.Sqrt(max(math.Log(float64(s.dim)), 1))*batches[i].SD+rounding
		if !finite(slopeErrors[i]) || !s.checks[i].passed() || lagging && !s.checks[i].straddled() {
			continue
		}
		e.Bias[i] = rounding + slopeErrors[i]*math.Abs(correction[i]) + math.Abs(tail.x[i]-correction[i]-s.estimate[i])
		resolved = append(resolved, i)
		correlation.Add(batches[i].Correlation())
	}
	if len(resolved) == 0 {
		return infer.Errors{Withheld: infer.Flat}
	}
	coupling := s.hiddenCoupling(series)
	resolved = slices.DeleteFunc(resolved, func(i int) bool { return !(batches[i].Correlation() < wandering) })
	if len(resolved) == 0 || correlation.Mean > maxCorrelation || coupling > lenience {
		return infer.Errors{Withheld: infer.Drifting}
	}
	for _, i := range resolved {
		// One series says little about its autocorrelation, so its own counts only as
		// far as it clearly exceeds the mean.
		own := batches[i].Correlation() - 1/math.Sqrt(float64(len(series[i])))
		se, df := batches[i].LongRun(max(correlation.Mean, own, 0))
		// The gain is shrunk by about its squared error, and is itself uncertain. That
		// error counts in full, since an overstated slope is the likelier to be clear.
		// The filter understates it where noise persists beyond a block of probes.
		gainError := min(s.noise.persistence, 1/realShare) * square(slopeErrors[i])
		e.StdErr[i], e.DF[i] = se*(1+gainError)*coupling, max(math.Floor(1/(1/df+gainError/float64(s.dim))), 1)
	}
	e.Covariance = func() *mat.SymDense { return covariance(series, e.StdErr) }
	return e
}

// deviations returns, for each coordinate, those of the records' estimates from the
// tail's. Each is scaled by the root of its record's share of the tail.
func (s *Solver) deviations() [][]float64 {
	tail, series := &s.tape.tail, make([][]float64, s.dim)
	for _, r := range s.tape.records[s.tape.from:] {
		for i, move := range s.model.solve(linalg.Sub(r.y, tail.y)) {
			series[i] = append(series[i], (r.x[i]-tail.x[i]-move)*math.Sqrt(r.n/tail.n))
		}
	}
	return series
}

// hiddenCoupling returns a factor, at least 1, for the standard errors of a diagonal
// gain. Coupled equations have slow modes that such a gain does not see, and which
// make the two halves of the tail differ by more than its records suggest. Many
// coordinates measure that variance ratio well. It is applied to the error, not to
// its square, since a slow mode adds more to the mean than to the difference.
func (s *Solver) hiddenCoupling(series [][]float64) float64 {
	if s.isDense() {
		return 1
	}
	weights, before := make([]float64, len(series[0])), 0.0
	for k, r := range s.tape.records[s.tape.from:] {
		share := r.n / s.tape.tail.n
		weights[k] = math.Copysign(math.Sqrt(share), 2*before+share-1)
		before += share
	}
	var ratio moments.Scalar
	for _, e := range series {
		if z := floats.Dot(weights, e) / moments.NewSeries(e).SD; finite(z) {
			ratio.Add(z * z)
		}
	}
	return max(ratio.Mean, 1)
}

// exactErrors is for an oracle that has shown no noise. If the residual has fallen
// fast over the last stretch of the run, and changes sign across the window, the
// error that is left is less than the distance covered in that stretch.
func (s *Solver) exactErrors() infer.Errors {
	if s.tape.total < minUnvaried || len(s.tape.records) == 0 {
		return infer.Errors{Withheld: infer.TooEarly}
	}
	records, k := s.tape.records, len(s.tape.records)-1
	for n := 0.0; k > 0 && n < burnIn*s.tape.total; k-- {
		n += records[k].n
	}
	size := s.noise.size(records[len(records)-1].y)
	contracting := s.best.stalled == 0 && size <= s.noise.size(records[k].y)/contraction
	if !contracting && !(size <= 1) {
		return infer.Errors{Withheld: infer.Drifting}
	}
	e := infer.Errors{StdErr: make([]float64, s.dim), DF: slices.Repeat([]float64{1}, s.dim), Bias: s.model.widths()}
	for i, slopeError := range s.model.coordinateErrors() {
		if c := s.checks[i]; !finite(slopeError) || !(c.below.Mean > 0 && c.above.Mean > 0) {
			e.StdErr[i] = math.Inf(1)
		}
		e.Bias[i] = exactRounding * (math.Abs(s.estimate[i]) + e.Bias[i])
		for _, r := range records[k:] {
			e.Bias[i] = max(e.Bias[i], math.Abs(r.x[i]-s.estimate[i]))
		}
	}
	e.Covariance = func() *mat.SymDense { return covariance(make([][]float64, s.dim), e.StdErr) }
	return e
}

// withheld returns the reason, if any, why the tail can give no interval.
func (s *Solver) withheld() infer.Reason {
	tail := &s.tape.tail
	switch {
	case s.reviews == 0 || s.tape.total < cochran*max(s.noise.rarity(), 1):
		return infer.TooEarly
	case s.noise.silent():
		return infer.Flat
	case s.constrained():
		return infer.Constrained
	case s.best.stalled > 0 || s.noise.size(tail.y) > lenience*loudness(s.dim)*s.noise.persistence/tail.n:
		return infer.Drifting
	case s.tape.scatter*memories > tail.n: // too persistent to be averaged yet, or a pole
		return infer.Drifting
	case len(s.tape.records)-s.tape.from < minRecords, slices.Contains(s.noise.sd, 0) && tail.n < minUnvaried:
		return infer.TooEarly
	}
	return infer.None
}

// covariance has the correlations of the series, and the given standard errors.
func covariance(series [][]float64, se []float64) *mat.SymDense {
	c, norms := mat.NewSymDense(len(se), nil), make([]float64, len(se))
	for i, a := range series {
		c.SetSym(i, i, se[i]*se[i])
		norms[i] = floats.Norm(a, 2)
		for j, b := range series[:i] {
			if v := floats.Dot(a, b) * (se[i] / norms[i]) * (se[j] / norms[j]); finite(v) {
				c.SetSym(j, i, v)
			}
		}
	}
	return c
}
