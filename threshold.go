package sa

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/threshold"
	"github.com/sa/sa/internal/vec"
)

// Response describes an experiment whose trials each give a yes or a no.
type Response struct {
	// Low and High bound the levels to try. The threshold is expected to lie
	// between them, and is resolved to a 500th of the range.
	Low, High float64

	// Rate is the chance of a yes at the threshold. 0 means halfway between Guess and 1.
	Rate float64

	// Guess is the chance of a yes where the level has no effect, such as 0.5
	// for a choice between two.
	Guess float64

	// Falling says that a yes gets rarer as the level rises.
	Falling bool

	// Log says that the response depends on the logarithm of the level, as it
	// often does on a dose. Low must then be positive.
	Log bool

	// Start is the first level. 0 means the middle of the range, or Low if there
	// is a MaxStep. To begin at the level 0, just Tell it.
	Start float64

	// MaxStep, unless 0, is the most by which a level may exceed the one before.
	// With Log it is a factor, above 1.
	MaxStep float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Threshold finds the level at which a yes has a given chance, from as few as
// twenty trials: a dose, a sensitivity, a limit of hearing. That is the problem
// of Robbins and Monro, but a recursion forgets too much of a short experiment.
// A Threshold keeps a posterior over the level and the width of a logistic
// curve, and allows for an occasional wrong answer.
//
// It uses no random numbers, and is not safe for concurrent use.
type Threshold struct {
	response  Response
	axis      threshold.Axis
	posterior *threshold.Posterior
	levels    []float64
	yes       []bool
}

// NewThreshold returns a Threshold that has seen no trial.
func NewThreshold(r Response) (*Threshold, error) {
	r.Rate = cmp.Or(r.Rate, (1+r.Guess)/2)
	switch {
	case !vec.Positive(r.High - r.Low):
		return nil, fail.Invalid("Response.Low and High must be finite, with Low below High, not %v and %v", r.Low, r.High)
	case r.Log && r.Low <= 0:
		return nil, fail.Invalid("Response.Low must be positive with Log, not %v", r.Low)
	case !(0 <= r.Guess && r.Guess < r.Rate && r.Rate < 1):
		return nil, fail.Invalid("Response needs 0 ≤ Guess < Rate < 1, not a Guess of %v and a Rate of %v", r.Guess, r.Rate)
	case r.Start != 0 && !(r.Low <= r.Start && r.Start <= r.High):
		return nil, fail.Invalid("Response.Start is %v, outside the range from %v to %v", r.Start, r.Low, r.High)
	case !vec.NonNegative(r.MaxStep):
		return nil, fail.Invalid("Response.MaxStep must be finite and not negative, not %v", r.MaxStep)
	case r.Log && r.MaxStep != 0 && r.MaxStep <= 1:
		return nil, fail.Invalid("Response.MaxStep is a factor with Log, so it must be above 1, not %v", r.MaxStep)
	}
	return &Threshold{response: r, axis: threshold.NewAxis(r.Low, r.High, r.Log, r.Falling), posterior: threshold.New(r.Rate, r.Guess)}, nil
}

// Next returns the level for the next trial. It is the same until the next
// Tell. It is within the range, unless MaxStep keeps it below, and is NaN if t
// was not made by NewThreshold.
func (t *Threshold) Next() float64 {
	r := t.response
	switch {
	case t.posterior == nil:
		return math.NaN()
	case len(t.levels) == 0 && r.Start != 0:
		return r.Start
	case len(t.levels) == 0 && r.MaxStep != 0:
		return r.Low
	case len(t.levels) == 0:
		return t.axis.Level(0.5)
	}
	next, last := t.within(t.posterior.Next()), t.levels[len(t.levels)-1]
	switch {
	case r.MaxStep == 0:
		return next
	case r.Log:
		return min(next, last*r.MaxStep)
	}
	return min(next, last+r.MaxStep)
}

// within returns the level in the range that is nearest to a position on the axis.
func (t *Threshold) within(position float64) float64 {
	return min(max(t.axis.Level(position), t.response.Low), t.response.High)
}

// Tell takes the response to a trial at the level that was really used. That
// need not be what Next named, nor within the range. An error changes nothing.
func (t *Threshold) Tell(level float64, yes bool) error {
	switch {
	case t.posterior == nil:
		return fail.ErrUnmade
	case !vec.Finite(level):
		return fail.At(ErrNonFinite, len(t.levels)+1, "the level is %v", level)
	case t.response.Log && level <= 0:
		return fail.Invalid("the level must be positive with Response.Log, not %v", level)
	}
	t.posterior.Add(t.axis.Position(level), yes)
	t.levels, t.yes = append(t.levels, level), append(t.yes, yes)
	return nil
}

// Report returns the threshold, a vector of length one, as [Report] does. Each
// trial counts as a step and an evaluation.
//
// X is within the range. From the first trial on there is an interval for the
// true threshold, which need not be symmetric, and reaches beyond the range if
// the threshold may lie there. It is open on that side if X is at the end. Once
// all of it is beyond, Withheld is [OutOfRange].
//
// A tolerance that is too fine for the range gives [ErrStalled] with the Result.
func (t *Threshold) Report(s Settings) (*Result, error) {
	if t.posterior == nil {
		return nil, fail.ErrUnmade
	}
	g, err := s.scalarGoal()
	if err != nil {
		return nil, err
	}
	mean, sd := t.posterior.Root()
	from, to := t.posterior.Interval(g.Level)
	res := &Result{X: scalar(t.within(mean)), Steps: len(t.levels), Evaluations: len(t.levels)}
	switch {
	case len(t.levels) == 0:
		res.Withheld = TooEarly
	case from >= 1 || to <= 0:
		res.Withheld = OutOfRange
	default:
		lower, upper := t.axis.Bounds(mean, from, to)
		res.Lower, res.Upper = scalar(lower), scalar(upper)
		if g.Covariance {
			se := t.axis.Level(mean+sd/2) - t.axis.Level(mean-sd/2)
			res.Covariance = mat.NewSymDense(1, []float64{se * se})
		}
	}
	res.Status = s.scalarStatus(g, res)
	if unresolved := g.Absolute != nil && res.Lower != nil && to-from < threshold.Finest; unresolved && res.Status == Running {
		res.Status = Failed
		return res, fail.At(ErrStalled, res.Steps, "the range is too wide to resolve the tolerance; tell the Trials to a Threshold with a narrower one")
	}
	return res, nil
}

// Response returns what t was made with, and the Rate in use.
func (t *Threshold) Response() Response { return t.response }

// Trials returns the trials so far, in order. To change the Response and keep
// them, tell them to a new Threshold.
func (t *Threshold) Trials() (levels []float64, yes []bool) {
	return slices.Clone(t.levels), slices.Clone(t.yes)
}

// Chance returns the fitted chance of a yes at a level. Far from the trials it
// rests on the logistic shape. It is NaN for a level that Tell would refuse.
func (t *Threshold) Chance(level float64) Measurement {
	if t.posterior == nil || !vec.Finite(t.axis.Position(level)) {
		return Measurement{math.NaN(), math.NaN()}
	}
	mean, sd := t.posterior.Chance(t.axis.Position(level))
	return Measurement{mean, sd}
}

// MarshalBinary returns a checkpoint, which holds every trial.
func (t *Threshold) MarshalBinary() ([]byte, error) {
	if t.posterior == nil {
		return nil, fail.ErrUnmade
	}
	return resume.Save(t.state)
}

// UnmarshalBinary restores a checkpoint into a Threshold with the same Response,
// apart from Start and MaxStep. On error t is as it was.
func (t *Threshold) UnmarshalBinary(data []byte) error {
	if t.posterior == nil {
		return fail.ErrUnmade
	}
	return resume.Restore(data, t.state)
}

// state lists the trials alone, so the model may change between releases.
func (t *Threshold) state(c *codec.Codec) {
	r, levels, yes := t.response, t.levels, t.yes
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "Threshold")
		c.Match("the range", fmt.Sprint(r.Low, " to ", r.High))
		c.Match("Rate", fmt.Sprint(r.Rate))
		c.Match("Guess", fmt.Sprint(r.Guess))
		c.Match("Falling", fmt.Sprint(r.Falling))
		c.Match("Log", fmt.Sprint(r.Log))
	})
	c.Section("trials", func(c *codec.Codec) {
		n := len(levels)
		c.Len(&n, 2)
		if c.Reading() {
			levels, yes = make([]float64, n), make([]bool, n)
		}
		for i := range n {
			c.Float(&levels[i])
			c.Bool(&yes[i])
		}
	})
	if !c.Reading() || !c.OK() {
		return
	}
	t.posterior, t.levels, t.yes = threshold.New(r.Rate, r.Guess), nil, nil
	for i, level := range levels {
		if err := t.Tell(level, yes[i]); err != nil {
			c.Fail("%w", err)
		}
	}
}
