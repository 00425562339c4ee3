package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

// Estimate implements auto.Method.
func (s *Solver) Estimate(dst []float64) { copy(dst, s.estimate) }

// Findings implements auto.Method.
func (s *Solver) Findings() auto.Findings {
	f := auto.Findings{Method: s.model.name(), Widths: s.model.widths(), Noise: slices.Clone(s.noise.sd), Common: s.model.cancels()}
	if s.reviews > 0 {
		f.Gain = s.model.gain()
		if s.quiet(&s.tape.tail) {
			f.Pooled = s.tape.tail.n
		}
	}
	return f
}

// Errors implements auto.Method, by batch means. Each record of the tail gives
// its own Newton estimate of the root. If the gain is right these are
// independent, and if it is too weak they wander, which shows as autocorrelation.
func (s *Solver) Errors() infer.Errors {
	if s.reviews > 0 && !s.noise.silent() && floats.Max(s.noise.sd) == 0 && floats.Norm(s.reaction, 1) == 0 {
		return s.exactErrors()
	}
	if reason := s.withheld(); reason != infer.None {
		return infer.Errors{Withheld: reason}
	}
	tail := &s.tape.tail
	correction, _ := s.model.newton(tail.y, 1, convex.Far)
	series := make([][]float64, s.dim)
	for _, r := range s.tape.records[s.tape.from:] {
		move, _ := s.model.newton(linalg.Sub(r.y, tail.y), 1, convex.Far)
		for i, v := range move {
			series[i] = append(series[i], (r.x[i]-tail.x[i]-v)*math.Sqrt(r.n/tail.n))
		}
	}
	e := infer.Errors{StdErr: make([]float64, s.dim), DF: make([]float64, s.dim), Bias: make([]float64, s.dim)}
	widths, blurs := s.model.widths(), s.model.coordinateBlurs()
	stats := make([]batchMeans, s.dim)
	var correlations []float64
	for i := range stats {
		rounding := roundoff * (math.Abs(tail.x[i]) + widths[i])
		stats[i] = newBatchMeans(series[i], rounding)
		if finite(blurs[i]) {
			e.Bias[i] = rounding + blurs[i]*math.Abs(correction[i])
			correlations = append(correlations, stats[i].correlation)
		}
	}
	typical, given := floats.Sum(correlations)/float64(len(correlations)), 0
	for i, b := range stats {
		se, df := b.stdErr(typical)
		if e.StdErr[i], e.DF[i] = math.Inf(1), 1; finite(blurs[i]) && b.correlation < wandering && df >= minDF {
			// The gain is shrunk by about its squared error, and is itself in doubt.
			// That error counts in full, since an overstated slope is the likelier to be clear.
			// The filter understates it where noise persists beyond a block of probes.
			doubt := min(s.noise.persistence, maxCaution) * square(blurs[i])
			e.StdErr[i], e.DF[i] = se*(1+doubt), max(math.Floor(1/(1/df+doubt/float64(s.dim))), 1)
			given++
		}
	}
	if given == 0 || typical > maxCorrelation {
		return infer.Errors{Withheld: infer.Drifting}
	}
	e.Covariance = func() *mat.SymDense { return covariance(series, e.StdErr) }
	return e
}

// exactErrors is for an oracle that has shown no noise. If the residual has
// fallen fast over the last stretch of the run, the error that is left is less
// than the distance covered in it.
func (s *Solver) exactErrors() infer.Errors {
	if s.tape.total < minUnvaried || len(s.tape.records) == 0 {
		return infer.Errors{Withheld: infer.TooEarly}
	}
	records, k := s.tape.records, len(s.tape.records)-1
	for n := 0.0; k > 0 && n < lastStretch*s.tape.total; k-- {
		n += records[k].n
	}
	if size := s.noise.size(records[len(records)-1].y); (s.adrift || !s.origin.beaten) && size > 1 || !(size <= max(s.noise.size(records[k].y)/contraction, 1)) {
		return infer.Errors{Withheld: infer.Drifting}
	}
	e := infer.Errors{StdErr: make([]float64, s.dim), DF: slices.Repeat([]float64{1}, s.dim), Bias: s.model.widths()}
	for i, blur := range s.model.coordinateBlurs() {
		if e.Bias[i] = exactRounding * (math.Abs(s.estimate[i]) + e.Bias[i]); !finite(blur) {
			e.StdErr[i] = math.Inf(1)
		}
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
	case floats.Norm(s.reaction, 1) > 0:
		return infer.Constrained
	case s.adrift || !s.origin.beaten || s.noise.size(tail.y) > lenience*loudness(s.dim)*s.noise.persistence/tail.n:
		return infer.Drifting
	case s.tape.scatter*memories > tail.n: // too persistent to be averaged yet, or a pole
		return infer.Drifting
	case !slices.ContainsFunc(s.model.coordinateBlurs(), finite):
		return infer.Flat
	case len(s.tape.records)-s.tape.from < minRecords:
		return infer.TooEarly
	case slices.Contains(s.noise.sd, 0) && tail.n < minUnvaried:
		return infer.TooEarly
	}
	return infer.None
}

// batchMeans describes a series of deviations, each scaled by the root of its share of the tail.
type batchMeans struct {
	count, sd   float64
	df          float64 // fewer than count − 1 if a few deviations make up most of sd
	correlation float64 // at lag 1
}

func newBatchMeans(e []float64, rounding float64) batchMeans {
	count, norm := float64(len(e)), floats.Norm(e, 2)
	b := batchMeans{count: count, sd: norm / math.Sqrt(count-1), df: count - 1}
	if norm <= rounding*math.Sqrt(count) {
		return b
	}
	var fourth float64
	for k, v := range e {
		if fourth += square(square(v / norm)); k > 0 {
			b.correlation += v / norm * (e[k-1] / norm)
		}
	}
	b.correlation += 1 / count                 // its bias
	b.df = min(b.df, 2/max(fourth-1/count, 0)) // Satterthwaite
	return b
}

// stdErr allows for autocorrelation as in an AR(1) series. One series says little
// about that, so its own counts only as far as it clearly exceeds the typical one.
func (b batchMeans) stdErr(typical float64) (se, df float64) {
	rho := min(max(typical, b.correlation-1/math.Sqrt(b.count), 0), wandering)
	return b.sd * math.Sqrt((1+rho)/(1-rho)), b.df * (1 - rho) / (1 + rho)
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
