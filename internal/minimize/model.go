package minimize

import (
	"math/rand/v2"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// model is a local model of the function, with the window in which it holds.
// The window is an ellipsoid about the centre, and is the trust region too.
//
// An epoch ends with fit, step and resize, in that order. One that is given up
// ends with resize alone.
type model interface {
	// plan writes the offsets of the next group's pairs, and returns how many.
	plan(offsets [][]float64, stream int, centre []float64, rng *rand.Rand) int
	// add takes an evaluation, at the point x of the space.
	add(e *auto.Evaluation, x, centre []float64)
	// fit brings the model up to date, and judges its window.
	fit(centre []float64, seen evidence) verdict
	// step says where the last fit leads.
	step(centre []float64) step
	// resize scales the window, which is about to be centred on centre.
	resize(factor float64, centre []float64)
	// reach returns the window's radius along each coordinate, not to be changed.
	reach() []float64
	// shortest returns the fewest evaluations that make an epoch.
	shortest() int
	// errors describes the error of the next centre, in the user's terms.
	errors() infer.Errors
	// describe sets the Method, Widths, Gain and Idle of f.
	describe(f *auto.Findings)
	state(c *codec.Codec)
}

// evidence is what the loop has measured for itself, and tells the model.
type evidence struct {
	noise  noise   // of the merit at a probe, beside others of its group
	common bool    // the evaluations of a group share much of their noise
	share  float64 // of the run that the epoch made up

	// The merit is the sum of the outputs times their weights: 1 for the
	// objective, and its multiplier for each constraint.
	weights []float64
	outputs []noise // of each output at the centre
}

// verdict is what a fit says of the sampling.
type verdict struct {
	growth float64 // the factor on the size of the window
	why    string  // the reason for it, for the log
	// noisy says that more evaluations would improve the step, so epochs lengthen.
	noisy bool
	// blind says that the probes show only noise, so the search for scale goes on.
	blind bool
	// swing is about the slope at the centre, over a whole window, or 0.
	swing float64
	// outliers is the root mean square of what they add to a value near the centre, or
	// 0. Rare ones show in all the model's values long before they do in repeats.
	outliers float64
}

// step is where a fit leads. Its zero value stays at the centre.
type step struct {
	// target, unless nil, is the next centre. The model expects it to be lower by gain.
	target []float64
	gain   float64
	// long says that the window held the step back, so the ratio test applies.
	long bool
	// explained is how far below the centre a probe may lie without belying the model.
	explained float64

	// pooled, unless 0, is the number of evaluations that the next centre rests on. It
	// is then reported at once, and otherwise when it has passed its check.
	pooled float64
	// changes holds what the step is expected to do to each output. If it is nil,
	// the objective falls by gain.
	changes []measure
	// vouched says that the model has its own evidence that the start is beaten.
	vouched bool

	multipliers []float64 // of the constraints, or nil to keep them
	// stranded says that a constraint is broken, and nothing shows how to mend it.
	stranded bool
}

// measure is a number with its standard error. For a vector, both are norms.
type measure struct{ value, se float64 }

func (m measure) z() float64 {
	if m.value == 0 {
		return 0
	}
	return m.value / m.se
}

func square(v float64) float64 { return v * v }

func clamp(v, lo, hi float64) float64 { return min(max(v, lo), hi) }
