package sa

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/vec"
)

// Result describes the state of a process. Its vectors belong to the caller.
type Result struct {
	// X is the estimate.
	X *mat.VecDense

	// Lower and Upper bound each coordinate at Settings.Level. They are nil
	// when no honest interval exists, and Withheld then says why. They are
	// infinite for a coordinate that makes no clear difference, if others do.
	Lower, Upper *mat.VecDense

	// Steps and Evaluations count all the work of the process, in earlier
	// calls too. An evaluation that ended the run with an error does not count.
	Steps, Evaluations int

	// Skipped counts the evaluations, among those, that gave no value: by
	// ErrSkip or Skip, or in a self-tuning method by NaN or overflow.
	Skipped int

	// Status says why the run ended.
	Status Status

	// Withheld says why there is no interval.
	Withheld Reason

	// Covariance estimates the covariance of X. It is nil unless Settings
	// asks for it, as Fit always does, and there is an interval.
	Covariance *mat.SymDense

	// Value is the objective's value at X. It is nil unless a [Minimizer] has
	// measured it.
	Value *Measurement

	// Improvement is how much better the objective is at X than at the start,
	// so a gain is positive under Maximize too. Both of its numbers are 0 when
	// X is the start. It is nil unless a [Minimizer] has measured both points,
	// and after it has resumed the checkpoint of an earlier release.
	Improvement *Measurement

	// Feasibility shows how X stands to the constraints of [MinimizeSubjectTo].
	// It is nil until they have been measured.
	Feasibility *Feasibility

	// Tuning shows what a [RootFinder] or [Minimizer] chose. It is nil for
	// other processes.
	Tuning *Tuning

	// Changed is empty unless the process resumed from a checkpoint under other
	// settings. It then says, for people to read, which changed last and when.
	Changed string

	_ struct{} // literals must name their fields, so that more can be added
}

// Measurement is an estimated number.
type Measurement struct{ Mean, StdErr float64 }

// Status says why a run ended.
type Status int

// The statuses.
const (
	Running         Status = iota // it has not ended
	Converged                     // the tolerance was met, or Fit is done
	StepLimit                     // MaxSteps was reached
	EvaluationLimit               // another step would exceed MaxEvaluations
	Stopped                       // an observer returned ErrStop
	Canceled                      // the context ended
	Failed                        // see the error
)

// String describes the status.
func (s Status) String() string {
	return display.Enum("Status", int(s), "running", "converged", "step limit", "evaluation limit", "stopped", "canceled", "failed")
}

// Reason says why a [Result] has no interval.
type Reason int

// The reasons.
const (
	NotWithheld Reason = iota // there is an interval
	NotAveraged               // only averaged and automatic processes give one
	TooEarly                  // there are too few observations so far
	Drifting                  // the estimate is still moving, or there is no solution
	Constrained               // a constraint binds, so the error is not normal
	Flat                      // the function is not seen to respond in some direction
	OutOfRange                // a Threshold lies beyond the end of its range that X is at
)

// String describes the reason.
func (r Reason) String() string { return display.Reason(int(r)) }

// newResult describes the run as it stands.
func newResult(r *drive.Run) *Result {
	x, details := r.Estimate(), r.Driver.Details()
	half, e := r.Interval()
	res := &Result{
		X: mat.NewVecDense(len(x), x), Steps: r.Driver.Steps(), Evaluations: r.Driver.Evaluations(),
		Skipped: details.Skipped, Status: Status(r.Status), Withheld: Reason(e.Withheld), Changed: details.Changed,
	}
	if half != nil {
		res.Lower, res.Upper = vec.Copy(x), vec.Copy(x)
		floats.Sub(res.Lower.RawVector().Data, half)
		floats.Add(res.Upper.RawVector().Data, half)
		if r.Goal.Covariance {
			res.Covariance = e.Covariance()
		}
	}
	if f := details.Findings; f != nil {
		res.Tuning = &Tuning{
			Method: f.Method, Widths: vec.Copy(f.Widths), Noise: vec.Copy(f.Noise),
			Gain: f.Gain, Common: f.Common, StepBacks: details.StepBacks, idle: &f.Idle,
		}
		res.Feasibility = newFeasibility(details.Limits, f.Constraints)
		res.Improvement = (*Measurement)(f.Improvement)
		if f.HasValue {
			res.Value = &Measurement{f.Value, f.ValueStdErr}
		}
	}
	return res
}

// Combination returns the value of weights·X, such as a contrast or a prediction,
// and an interval for it of the same kind and level as Lower and Upper. The
// Result must have a Covariance.
func (r *Result) Combination(weights mat.Vector) (value, lower, upper float64, err error) {
	switch {
	case r == nil || r.X == nil:
		return 0, 0, 0, fail.Invalid("there is no result")
	case r.Lower == nil || r.Upper == nil:
		return 0, 0, 0, fail.Invalid("the result has no interval: %v", r.Withheld)
	case r.Covariance == nil:
		return 0, 0, 0, fail.Invalid("the result has no covariance; set Settings.Covariance")
	}
	w, err := vec.OwnFinite("the vector of weights", weights, r.X.Len())
	if err != nil {
		return 0, 0, 0, err
	}
	// A coordinate's interval allows for bias and for the error of its standard
	// error. The combination gets as many standard errors as the mean of its
	// terms, weighed by their sizes. Below and above add up the terms' sides.
	var variance, terms, below, above float64
	for i, wi := range w {
		if wi == 0 {
			continue // its variance may be infinite
		}
		x := r.X.AtVec(i)
		down, up := wi*(x-r.Lower.AtVec(i)), wi*(r.Upper.AtVec(i)-x)
		if wi < 0 {
			down, up = -up, -down
		}
		value, below, above = value+wi*x, below+down, above+up
		terms += math.Abs(wi) * math.Sqrt(r.Covariance.At(i, i))
		for j, wj := range w {
			if wj != 0 {
				variance += wi * r.Covariance.At(i, j) * wj
			}
		}
	}
	// What is left when the terms' errors partly cancel.
	share := math.Sqrt(max(variance, 0)) / terms
	if !vec.Finite(share) || !vec.Finite(below+above) {
		share = 1
	}
	return value, value - share*below, value + share*above, nil
}

// String describes the result for people to read. It takes one line for one
// coordinate, and otherwise a line for each of the first twenty.
func (r *Result) String() string {
	const screenful = 20
	if r == nil || r.X == nil {
		return "no result"
	}
	n, separator := r.X.Len(), "\n"
	var lines []string
	for i := range min(n, screenful) {
		name := fmt.Sprintf("x[%d]", i)
		if n == 1 {
			name, separator = "x", ", "
		}
		lines = append(lines, name+" = "+r.coordinate(i))
	}
	if n > screenful {
		lines = append(lines, fmt.Sprintf("… and %d more", n-screenful))
	}
	if r.Value != nil {
		lines = append(lines, "f(x) = "+r.Value.format())
	}
	if r.Improvement != nil {
		lines = append(lines, r.Improvement.verdict())
	}
	if f := r.Feasibility; f != nil {
		for j, v := range f.Values {
			lines = append(lines, fmt.Sprintf("y[%d] = %s", 1+j, v.format()))
		}
		if f.Infeasible {
			lines = append(lines, "infeasible: no point was found that meets the constraints")
		}
	}
	ending := fmt.Sprintf("%v after %d evaluations", r.Status, r.Evaluations)
	if r.Skipped > 0 {
		ending += fmt.Sprintf(", %d of them skipped", r.Skipped)
	}
	if r.Lower == nil {
		ending += fmt.Sprintf(" (no interval: %v)", r.Withheld)
	}
	lines = append(lines, ending)
	if r.Changed != "" {
		lines = append(lines, r.Changed)
	}
	return strings.Join(lines, separator)
}

func (m *Measurement) format() string {
	return fmt.Sprintf("%s (standard error %s)", display.Rounded(m.Mean, m.StdErr), display.Rounded(m.StdErr, m.StdErr))
}

// verdict says in words what an improvement over the start amounts to.
func (m *Measurement) verdict() string {
	const clear = 2 // standard errors, which noise alone gives in one run of forty
	switch {
	case *m == Measurement{}:
		return "this is your start"
	case m.Mean > clear*m.StdErr:
		return "better than the start by " + m.format()
	}
	return "no clear gain on the start: " + m.format()
}

// coordinate formats coordinate i with its interval, if it has one.
func (r *Result) coordinate(i int) string {
	if r.Lower == nil || r.Upper == nil {
		return display.Rounded(r.X.AtVec(i), 0)
	}
	return display.Interval(r.X.AtVec(i), r.Lower.AtVec(i), r.Upper.AtVec(i))
}
