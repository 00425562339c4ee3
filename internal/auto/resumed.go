package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

const (
	// outweighed is how many times the earlier evaluations a method may make
	// with no interval before the earlier one is given up. Its own estimate
	// should by then be twice as accurate.
	outweighed = 4
	// contradiction is the distance, in standard errors, at which two estimates
	// cannot be of the same point. Chance gives it once in 1.7 million.
	contradiction = 5
)

// Resumed is a Method that takes over from another revision. It pools its
// estimate with the earlier one, so that accuracy is not paid for twice.
type Resumed struct {
	Method
	Earlier *Evidence
	seen    int
}

// Observe implements Method.
func (r *Resumed) Observe(e *Evaluation) {
	r.seen++
	r.Method.Observe(e)
}

// State implements Method. It leaves out Earlier, which never changes.
func (r *Resumed) State(c *codec.Codec) {
	c.Count(&r.seen)
	r.Method.State(c)
}

// pool returns the method's own estimate and errors, and the weight of the
// earlier ones. All coordinates share the weight, so the mean is feasible.
func (r *Resumed) pool() (x []float64, e infer.Errors, weight float64) {
	x, e = make([]float64, len(r.Earlier.Estimate)), r.Method.Errors()
	r.Method.Estimate(x)
	had, has := r.Earlier.Errors.Withheld == infer.None, e.Withheld == infer.None
	switch pooled := r.Earlier.Findings.Pooled; {
	case r.seen == 0, had && !has && r.seen/outweighed < r.Earlier.Evaluations:
		weight = 1
	case had && has:
		weight = r.weigh(x, e)
	case !has:
		weight = pooled / (pooled + float64(r.seen))
	}
	return x, e, weight
}

// weigh returns the inverse-variance weight of the earlier estimate, from the
// geometric mean of the coordinates' variance ratios, or 0 if x contradicts it.
func (r *Resumed) weigh(x []float64, e infer.Errors) float64 {
	var logRatio, n float64
	for i, v := range x {
		was, is := rms(r.Earlier.Errors, i), rms(e, i)
		if math.Abs(v-r.Earlier.Estimate[i]) > contradiction*math.Hypot(was, is) {
			return 0
		}
		if ratio := math.Log(was / is); ratio-ratio == 0 { // neither fixed nor unresolved
			logRatio += ratio
			n++
		}
	}
	if n == 0 {
		return 0
	}
	return 1 / (1 + math.Exp(2*logRatio/n))
}

// rms returns the root mean square error of coordinate i.
func rms(e infer.Errors, i int) float64 { return math.Hypot(e.StdErr[i], bias(e, i)) }

func bias(e infer.Errors, i int) float64 {
	if e.Bias == nil {
		return 0
	}
	return e.Bias[i]
}

// Estimate implements Method.
func (r *Resumed) Estimate(dst []float64) {
	x, _, w := r.pool()
	for i, was := range r.Earlier.Estimate {
		// The bounds keep rounding from leaving a box.
		dst[i] = min(max(w*was+(1-w)*x[i], min(was, x[i])), max(was, x[i]))
	}
}

// Errors implements Method.
func (r *Resumed) Errors() infer.Errors {
	_, is, w := r.pool()
	was := r.Earlier.Errors
	if w == 1 {
		return was
	}
	if w == 0 || is.Withheld != infer.None {
		return is
	}
	e := infer.Errors{StdErr: slices.Clone(is.StdErr), DF: slices.Clone(is.DF), Bias: make([]float64, len(is.DF))}
	for i := range e.StdErr {
		a, b := w*was.StdErr[i], (1-w)*is.StdErr[i]
		e.StdErr[i], e.Bias[i] = math.Hypot(a, b), w*bias(was, i)+(1-w)*bias(is, i)
		if share := (a / e.StdErr[i]) * (a / e.StdErr[i]); !math.IsNaN(share) { // Welch–Satterthwaite
			e.DF[i] = 1 / (share*share/was.DF[i] + (1-share)*(1-share)/is.DF[i])
		}
	}
	e.Covariance = func() *mat.SymDense {
		a, b := was.Covariance(), is.Covariance()
		a.ScaleSym(w*w, a)
		b.ScaleSym((1-w)*(1-w), b)
		a.AddSym(a, b)
		return a
	}
	return e
}

// Findings implements Method.
func (r *Resumed) Findings() Findings {
	was := r.Earlier.Findings.Clone()
	if r.seen == 0 {
		return was
	}
	f := r.Method.Findings()
	f.Improvement = nil // the method began at the earlier estimate, not at the user's start
	if _, _, w := r.pool(); w > 0 {
		f.Pooled += was.Pooled
		if was.HasValue && (!f.HasValue || was.ValueStdErr < f.ValueStdErr) {
			f.Value, f.ValueStdErr, f.HasValue = was.Value, was.ValueStdErr, true
		}
	}
	return f
}
