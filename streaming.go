package sa

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/stream"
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

// Add takes the next sample. A non-finite one is an error that changes nothing.
func (s *Stream) Add(sample float64) error {
	if s.statistic == nil {
		return errUnmade
	}
	if !finite(sample) {
		return failure(ErrNonFinite, s.statistic.len()+1, "the sample is %v", sample)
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
		return nil, errUnmade
	}
	if s.statistic.len() == 0 {
		return nil, invalid("the stream has no sample yet")
	}
	return s.statistic.report(settings)
}

// MarshalBinary returns a checkpoint of the stream.
func (s *Stream) MarshalBinary() ([]byte, error) {
	if s.statistic == nil {
		return nil, errUnmade
	}
	return save(s.statistic.state)
}

// UnmarshalBinary restores a checkpoint into a stream for the same statistic.
func (s *Stream) UnmarshalBinary(data []byte) error {
	if s.statistic == nil {
		return errUnmade
	}
	return restore(data, s.statistic.state)
}

// streamIdentity lists a quantile's level, or 0 for the mean.
func streamIdentity(c *codec.Codec, p float64) {
	c.Section("identity", func(c *codec.Codec) { c.Match("method", fmt.Sprintf("stream (level %v)", p)) })
}

type meanStream struct {
	rm  *RobbinsMonro
	avg *PolyakRuppert
	y   *buffer
}

// newMeanStream needs a valid Averaging.
func newMeanStream(a Averaging) *meanStream {
	rm, _ := NewRobbinsMonro(nil, mat.NewVecDense(1, nil), Config{Schedule: Constant(1), Src: new(stream.Source)})
	rm.pace.speed = math.Inf(1) // the iterate follows the samples, however wild
	avg, _ := NewPolyakRuppert(rm, a)
	return &meanStream{rm, avg, newBuffer(1)}
}

func (m *meanStream) add(sample float64) error {
	if m.len() == 0 {
		m.rm.x.data[0] = sample // the best start there is
	}
	m.y.data[0] = m.rm.x.data[0] - sample
	return m.avg.Update(&m.y.vec)
}

func (m *meanStream) len() int { return m.rm.steps }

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
	m.avg.state(c)
}
