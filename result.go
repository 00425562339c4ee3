package sa

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/infer"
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
	// asks for it and there is an interval.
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
	Converged                     // the tolerance was met
	StepLimit                     // MaxSteps was reached
	EvaluationLimit               // another step would exceed MaxEvaluations
	Stopped                       // an observer returned ErrStop
	Canceled                      // the context ended
	Failed                        // see the error
)

// String describes the status.
func (s Status) String() string {
	return enumName("Status", int(s), "running", "converged", "step limit", "evaluation limit", "stopped", "canceled", "failed")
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
)

// String describes the reason.
func (r Reason) String() string {
	return enumName("Reason", int(r), "not withheld", "the process is not averaged", "too few observations",
		"still drifting, or there is no solution", "a constraint binds", "no clear response in some direction")
}

func enumName(kind string, i int, names ...string) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

// Report returns the Result of p as it stands, for a loop of the caller's own.
// It evaluates nothing and does not change p.
//
// The Status is Converged if s has a tolerance that is met, a limit's if the
// whole life of p has reached it, and Running otherwise. Observers and
// Checkpoint do not apply. If p has blown up, Report returns [ErrDiverged]
// along with the Result, and likewise [ErrCheckpoint] if the last save failed
// after a break out of [Iterate].
func Report(p Process, s Settings) (*Result, error) {
	if len(s.Observers) > 0 || s.Checkpoint != (Checkpoint{}) {
		return nil, invalid("Settings.Observers and Checkpoint apply to a run, not to Report")
	}
	r, err := newRun(p, s)
	if err != nil {
		return nil, err
	}
	r.status = r.limit()
	if r.converged() {
		r.status = Converged
	}
	if a := r.traits.account; a != nil {
		err = a.unsaved
	}
	return r.conclude(err)
}

// estimate returns a copy of the estimate.
func (r *run) estimate() []float64 {
	v := r.driver.Estimate()
	x := make([]float64, v.Len())
	read(x, v)
	return x
}

// halfWidths returns nil if there is no interval.
func (r *run) halfWidths() ([]float64, infer.Errors) {
	e := r.driver.errors()
	if e.Withheld != infer.None {
		return nil, e
	}
	half := e.HalfWidths(r.goal.level, r.goal.absolute != nil)
	if i := firstNonFinite(half); i >= 0 && (!r.traits.selfTuning || floats.HasNaN(half) || !slices.ContainsFunc(half, finite)) {
		return nil, infer.Errors{Withheld: infer.Flat}
	}
	// A variance below this has underflowed, and says nothing.
	if least := 1 / convex.Far; floats.Min(half) < least {
		for i, v := range r.estimate() {
			if v != 0 {
				half[i] = max(half[i], least)
			}
		}
	}
	return half, e
}

func (r *run) result() *Result {
	x := r.estimate()
	res := &Result{X: mat.NewVecDense(len(x), x), Steps: r.driver.Steps(), Evaluations: r.driver.Evaluations(), Status: r.status}
	half, e := r.halfWidths()
	if res.Withheld = Reason(e.Withheld); half != nil {
		res.Lower, res.Upper = vector(x), vector(x)
		floats.Sub(res.Lower.RawVector().Data, half)
		floats.Add(res.Upper.RawVector().Data, half)
		if r.goal.covariance {
			res.Covariance = e.Covariance()
		}
	}
	r.driver.describe(res)
	return res
}
