// Package saplot draws runs, tunings and thresholds on gonum/plot. Each function
// returns a plot that the caller can restyle and save.
package saplot

import (
	"fmt"
	"math/bits"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// Trace records a run. It keeps the first 128 steps, 64 evenly spaced ones from
// each doubling after that, and the last: 1,600 samples for a billion steps, and
// never 4,000. The zero value is ready to use.
type Trace struct {
	samples []sample
	next    int // the step at which the next sample is due
}

type sample struct {
	steps, evaluations     int
	estimate, lower, upper []float64
	x                      []float64 // the iterate, or the estimate where the iterate is a probe
	cost                   *sa.Measurement
}

// Observe is the [sa.Observer] that records a run.
func (t *Trace) Observe(p *sa.Progress) error {
	if !t.due(p.Steps()) && !p.Done() {
		return nil
	}
	return t.add(p.X, p.Result())
}

// Record takes a sample of p if one is due. Call it before a run to include the
// start, or after each step of a loop of your own.
func (t *Trace) Record(p sa.Process) error {
	if p != nil && !t.due(p.Steps()) {
		return nil
	}
	res, err := sa.Report(p, sa.Settings{})
	if res == nil { // a blow-up is worth drawing
		return err
	}
	return t.add(p.X, res)
}

// due is also true of a step that goes back, for add to refuse it.
func (t *Trace) due(steps int) bool { return steps >= t.next || steps < t.last().steps }

func (t *Trace) last() sample { return t.samples[len(t.samples)-1] }

func (t *Trace) add(iterate func() mat.Vector, res *sa.Result) error {
	s := sample{steps: res.Steps, evaluations: res.Evaluations, estimate: res.X.RawVector().Data, cost: res.Value}
	s.x = s.estimate
	if res.Tuning == nil {
		s.x = mat.Col(nil, 0, iterate())
	}
	if res.Lower != nil {
		s.lower, s.upper = res.Lower.RawVector().Data, res.Upper.RawVector().Data
	}
	if n := len(t.samples); n > 0 {
		if s.steps < t.last().steps || len(s.x) != len(t.last().x) {
			return invalid("the Trace holds another run; use a new one for each")
		}
		// The end of an earlier call of Run gives way, or many calls would pile up.
		if n > 1 && t.last().steps < after(t.samples[n-2].steps) {
			t.samples = t.samples[:n-1]
		}
	}
	t.samples, t.next = append(t.samples, s), after(s.steps)
	return nil
}

// after returns the first step to sample after this one.
func after(step int) int {
	low := max(bits.Len(uint(step))-7, 0)
	return (step>>low + 1) << low
}

// Len returns the number of samples held.
func (t *Trace) Len() int { return len(t.samples) }

// check returns an error unless t has samples with the given coordinates.
func (t *Trace) check(coordinates ...int) error {
	if t == nil || len(t.samples) == 0 {
		return invalid("a Trace is empty")
	}
	for _, i := range coordinates {
		if dim := len(t.last().x); i < 0 || i >= dim {
			return invalid("coordinate %d is outside [0, %d)", i, dim)
		}
	}
	return nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("saplot: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}
