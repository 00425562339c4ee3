package sa

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/quantile"
)

// NewQuantile returns a Stream for the p-quantile, for p in (0, 1): the least x
// with P(sample ≤ x) ≥ p.
//
// The estimate is always one of the samples. Below 512 distinct values it is
// exactly that of rank ⌈p·n⌉, as gonum's stat.Empirical gives, and from then on
// it is close to that in rank. The interval's ends are samples too, so it need
// not be symmetric. It takes at least 100 samples, and 10/min(p, 1−p).
func NewQuantile(p float64) (*Stream, error) {
	if !(p > 0 && p < 1) {
		return nil, invalid("the quantile's level must be between 0 and 1, not %v", p)
	}
	return &Stream{&quantileStream{p: p, samples: quantile.New(p)}}, nil
}

type quantileStream struct {
	p       float64
	samples *quantile.Estimator
	earlier quantile.Earlier // what a checkpoint of version 1 knew
}

func (q *quantileStream) add(sample float64) error {
	q.samples.Add(sample)
	return nil
}

func (q *quantileStream) len() int { return q.earlier.N + q.samples.Len() }

func (q *quantileStream) value() float64 {
	if q.earlier.N == 0 {
		return q.samples.Value() // without the cost of an interval
	}
	return q.earlier.Pool(q.samples, defaultLevel).Value
}

func (q *quantileStream) report(s Settings) (*Result, error) {
	if len(s.Observers) > 0 || s.Checkpoint != (Checkpoint{}) || s.MaxSteps < 0 || s.MaxEvaluations < 0 {
		return nil, invalid("Settings.Observers and Checkpoint do not apply to Report, and MaxSteps and MaxEvaluations must not be negative")
	}
	g, err := newGoal(s, 1, true)
	if err != nil {
		return nil, err
	}
	level := g.level
	if g.absolute != nil {
		level = quantile.Sequential(level)
	}
	e, n := q.earlier.Pool(q.samples, level), q.len()
	res := &Result{X: scalar(e.Value), Steps: n, Evaluations: n, Withheld: Reason(e.Withheld)}
	var half []float64
	if e.Withheld == infer.None {
		res.Lower, res.Upper, half = scalar(e.Lower), scalar(e.Upper), []float64{max(e.Value-e.Lower, e.Upper-e.Value)}
		if g.covariance {
			res.Covariance = mat.NewSymDense(1, []float64{math.Pow(e.StdErr(level), 2)})
		}
	}
	switch {
	case g.excess([]float64{e.Value}, half) <= 1:
		res.Status = Converged
	case s.MaxSteps > 0 && n >= s.MaxSteps:
		res.Status = StepLimit
	case s.MaxEvaluations > 0 && n >= s.MaxEvaluations:
		res.Status = EvaluationLimit
	}
	return res, nil
}

func scalar(v float64) *mat.VecDense { return mat.NewVecDense(1, []float64{v}) }

func (q *quantileStream) state(c *codec.Codec) {
	if streamIdentity(c, q.p); c.Version() == 1 {
		q.readVersion1(c)
		return
	}
	c.Section("samples", q.samples.State)
	c.Section("earlier", q.earlier.State)
}

// readVersion1 keeps the result of the averaged recursion that version 1 saved.
func (q *quantileStream) readVersion1(c *codec.Codec) {
	const minInformation = 400 // n·p(1−p), below which that recursion had not settled
	old := newMeanStream(Averaging{Weight: 0.5})
	if old.recursionState(c); !c.OK() {
		return
	}
	q.samples = quantile.New(q.p)
	q.earlier = quantile.Earlier{N: old.len(), Value: old.value()}
	if e := old.avg.errors(); e.Withheld == infer.None && float64(old.len())*q.p*(1-q.p) >= minInformation {
		q.earlier.StdErr, q.earlier.DF = e.StdErr[0], e.DF[0]
	}
}
