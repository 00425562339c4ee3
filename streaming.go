package sa

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/stream"
)

// Stream estimates a statistic of numbers that arrive one at a time, in
// constant memory. It is an averaged [RobbinsMonro] that is fed by Add.
type Stream struct {
	rm  *RobbinsMonro
	avg *PolyakRuppert
	y   *buffer

	p      float64 // the quantile's level; 0 for the mean
	n      int
	spread float64 // tracks the median distance of the samples from the iterate
}

// NewMean returns a Stream for the mean. It averages the iterates of
// R(x) = x − sample under the step 1, which are the samples themselves.
func NewMean() *Stream {
	s, _ := newStream(0, Constant(1), Averaging{}) // which are valid
	return s
}

// NewQuantile returns a Stream for the p-quantile, for p in (0, 1). It solves
// P(sample ≤ x) = p, with steps in proportion to the spread of the samples, so
// their units do not matter. An interval takes at least 400/(p(1−p)) samples,
// and more in a heavy tail.
func NewQuantile(p float64) (*Stream, error) {
	if !(p > 0 && p < 1) {
		return nil, invalid("the quantile's level must be between 0 and 1, not %v", p)
	}
	// In a tail the density is low, so the steps must be longer.
	gain := 1 / math.Sqrt(p*(1-p))
	s, err := newStream(p, Sigma{Alpha: gain, Beta: gain, Gamma: 0.55}, Averaging{Weight: 0.5})
	if err != nil {
		return nil, err
	}
	s.avg.early = 400 * gain * gain
	return s, nil
}

func newStream(p float64, steps Schedule, a Averaging) (*Stream, error) {
	rm, err := NewRobbinsMonro(nil, mat.NewVecDense(1, nil), Config{Schedule: steps, Src: new(stream.Source)})
	if err != nil {
		return nil, err
	}
	rm.pace.speed = math.Inf(1) // the iterate follows the samples, however wild
	avg, err := NewPolyakRuppert(rm, a)
	return &Stream{rm: rm, avg: avg, y: newBuffer(1), p: p}, err
}

// Add takes the next sample. A non-finite one is an error that changes nothing.
func (s *Stream) Add(sample float64) error {
	if s.avg == nil {
		return errUnmade
	}
	if !finite(sample) {
		return failure(ErrNonFinite, s.n+1, "the sample is %v", sample)
	}
	if s.n == 0 {
		s.rm.x.data[0] = sample // the best start there is
	}
	gap, spread := s.rm.x.data[0]-sample, s.spread
	if s.y.data[0] = gap; s.p != 0 {
		if spread == 0 {
			spread = math.Abs(gap)
		}
		below := 0.0
		if gap >= 0 {
			below = 1
		}
		s.y.data[0] = spread * (below - s.p)
		spread *= math.Exp(math.Copysign(2/math.Sqrt(float64(s.n+4)), math.Abs(gap)-spread))
	}
	if err := s.avg.Update(&s.y.vec); err != nil {
		return err
	}
	s.n++
	s.spread = spread
	return nil
}

// Report returns the estimate, a vector of length one, as [Report] does. The
// interval allows for autocorrelation. It is an error before the first sample.
func (s *Stream) Report(settings Settings) (*Result, error) {
	if s.avg == nil {
		return nil, errUnmade
	}
	if s.n == 0 {
		return nil, invalid("the stream has no sample yet")
	}
	return Report(s.avg, settings)
}

// MarshalBinary returns a checkpoint of the stream.
func (s *Stream) MarshalBinary() ([]byte, error) {
	if s.avg == nil {
		return nil, errUnmade
	}
	return save(s.state)
}

// UnmarshalBinary restores a checkpoint into a stream for the same statistic.
func (s *Stream) UnmarshalBinary(data []byte) error {
	if s.avg == nil {
		return errUnmade
	}
	return restore(data, s.state)
}

func (s *Stream) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) { c.Match("method", fmt.Sprintf("stream (level %v)", s.p)) })
	c.Section("stream", func(c *codec.Codec) {
		c.Count(&s.n)
		c.Float(&s.spread)
	})
	s.avg.state(c)
}
