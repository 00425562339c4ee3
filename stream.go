package sa

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/quantile"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/vec"
)

// Stream estimates a statistic of all the numbers that it has been given, one
// at a time, in constant memory. To follow one that changes, use a [Tracker].
type Stream struct{ statistic statistic }

// statistic is a mean or a quantile. Only len and state work without a sample.
type statistic interface {
	add(sample float64) error
	len() int
	value() float64
	report(Settings) (*Result, error)
	state(*codec.Codec)
}

// NewMean returns a Stream for the mean. It averages the iterates of
// R(x) = x − sample under the step 1, which are the samples themselves.
func NewMean() *Stream { return &Stream{newMeanStream(Averaging{})} }

// NewQuantile returns a Stream for the p-quantile, for p in (0, 1): the least x
// with P(sample ≤ x) ≥ p.
//
// The estimate is always one of the samples. Below 512 distinct values it is
// exactly that of rank ⌈p·n⌉, as gonum's stat.Empirical gives, and from then on
// it is close to that in rank. The interval's ends are samples too, so it need
// not be symmetric. It takes at least 100 samples, and 10/min(p, 1−p).
func NewQuantile(p float64) (*Stream, error) {
	if !(p > 0 && p < 1) {
		return nil, fail.Invalid("the quantile's level must be between 0 and 1, not %v", p)
	}
	return &Stream{&quantileStream{p: p, samples: quantile.New(p)}}, nil
}

// Add takes the next sample. A non-finite one is an error that changes nothing.
func (s *Stream) Add(sample float64) error {
	if s.statistic == nil {
		return fail.ErrUnmade
	}
	if !vec.Finite(sample) {
		return fail.At(ErrNonFinite, s.statistic.len()+1, "the sample is %v", sample)
	}
	return s.statistic.add(sample)
}

// Value returns the estimate, which is NaN before the first sample.
func (s *Stream) Value() float64 {
	if s.statistic == nil || s.statistic.len() == 0 {
		return math.NaN()
	}
	return s.statistic.value()
}

// Report returns the estimate, a vector of length one, as [Report] does. The
// interval allows for autocorrelation. It is an error before the first sample.
func (s *Stream) Report(settings Settings) (*Result, error) {
	if s.statistic == nil {
		return nil, fail.ErrUnmade
	}
	if s.statistic.len() == 0 {
		return nil, fail.Invalid("the stream has no sample yet")
	}
	return s.statistic.report(settings)
}

// MarshalBinary returns a checkpoint of the stream.
func (s *Stream) MarshalBinary() ([]byte, error) {
	if s.statistic == nil {
		return nil, fail.ErrUnmade
	}
	return resume.Save(s.statistic.state)
}

// UnmarshalBinary restores a checkpoint into a stream for the same statistic.
func (s *Stream) UnmarshalBinary(data []byte) error {
	if s.statistic == nil {
		return fail.ErrUnmade
	}
	return resume.Restore(data, s.statistic.state)
}

// streamIdentity lists a quantile's level, or 0 for the mean.
func streamIdentity(c *codec.Codec, p float64) {
	c.Section("identity", func(c *codec.Codec) { c.Match("method", fmt.Sprintf("stream (level %v)", p)) })
}

type meanStream struct {
	rm  *RobbinsMonro
	avg *PolyakRuppert
	y   *vec.Buffer
}

// newMeanStream needs a valid Averaging.
func newMeanStream(a Averaging) *meanStream {
	rm, _ := NewRobbinsMonro(nil, mat.NewVecDense(1, nil), Config{Schedule: Constant(1), Src: new(stream.Source)})
	rm.engine.Pace.Speed = math.Inf(1) // the iterate follows the samples, however wild
	avg, _ := NewPolyakRuppert(rm, a)
	return &meanStream{rm, avg, vec.NewBuffer(1)}
}

func (m *meanStream) add(sample float64) error {
	if m.len() == 0 {
		m.rm.engine.X.Data[0] = sample // the best start there is
	}
	m.y.Data[0] = m.rm.engine.X.Data[0] - sample
	return m.avg.Update(&m.y.Vec)
}

func (m *meanStream) driver() drive.Driver { return averaged{m.avg.driver, m.avg} }

func (m *meanStream) len() int { return m.rm.Steps() }

func (m *meanStream) value() float64 { return m.avg.Estimate().AtVec(0) }

func (m *meanStream) report(s Settings) (*Result, error) { return Report(m.avg, s) }

func (m *meanStream) state(c *codec.Codec) {
	streamIdentity(c, 0)
	m.recursionState(c)
}

func (m *meanStream) recursionState(c *codec.Codec) {
	if c.Version() == 1 {
		c.Count(new(int))     // the count, which the recursion has too
		c.Float(new(float64)) // the scale of a quantile's steps
	}
	m.driver().State(c)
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
	g, err := s.scalarGoal()
	if err != nil {
		return nil, err
	}
	level := g.Level
	if g.Absolute != nil {
		level = quantile.Sequential(level)
	}
	e, n := q.earlier.Pool(q.samples, level), q.len()
	res := &Result{X: scalar(e.Value), Steps: n, Evaluations: n, Withheld: Reason(e.Withheld)}
	if e.Withheld == infer.None {
		res.Lower, res.Upper = scalar(e.Lower), scalar(e.Upper)
		if g.Covariance {
			res.Covariance = mat.NewSymDense(1, []float64{math.Pow(e.StdErr(level), 2)})
		}
	}
	res.Status = s.scalarStatus(g, res)
	return res, nil
}

func scalar(v float64) *mat.VecDense { return mat.NewVecDense(1, []float64{v}) }

func (q *quantileStream) state(c *codec.Codec) {
	streamIdentity(c, q.p)
	if c.Version() == 1 {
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
	old.recursionState(c)
	if !c.OK() {
		return
	}
	q.samples = quantile.New(q.p)
	q.earlier = quantile.Earlier{N: old.len(), Value: old.value()}
	if e := old.driver().Errors(); e.Withheld == infer.None && float64(old.len())*q.p*(1-q.p) >= minInformation {
		q.earlier.StdErr, q.earlier.DF = e.StdErr[0], e.DF[0]
	}
}
