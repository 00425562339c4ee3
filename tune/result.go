package tune

import (
	"github.com/sa/sa"
)

// Result is what a tuning has found. It belongs to the caller.
type Result struct {
	// Best is the estimate of the best setting. It rests on all the runs, and is
	// not the luckiest of them. For costs it is a setting that has run, or in a
	// long tuning one that lies among such.
	Best Values

	// Lower and Upper bound each parameter's best value with 95% confidence.
	// They are nil when no honest interval exists, and Withheld then says why.
	// The options of a Choice have no order, so see Effects for those.
	Lower, Upper Values
	Withheld     sa.Reason

	// Idle names the parameters that made no clear difference in runs that could
	// have shown one. Their intervals, if there are any, are their whole ranges.
	Idle []string

	// Value is the mean of a run at Best. It is nil until it has been measured,
	// and for a Match.
	Value *sa.Measurement

	// Improvement is how much better a run is at Best than at the start, on
	// average, so a gain is positive under Maximize too. Its standard error allows
	// for Best having been picked, and for a machine whose speed drifts. Both
	// numbers are 0 when Best is the start. It is nil when Value is, and until the
	// start has run without a crash.
	Improvement *sa.Measurement

	// Effects has an element for each parameter, in order. It is nil until a few
	// runs have worked, and for a Match.
	Effects []Effect

	// Runs counts the runs or games that have ended, and Skipped those among
	// them that gave nothing.
	Runs, Skipped int

	params []Param
	runs   runList
}

// An Effect shows how the mean of a run depends on one parameter, while the others
// stay at their best values.
type Effect struct {
	// Name is the parameter's.
	Name string
	// Log reports whether its scale is logarithmic.
	Log bool
	// Options names the options of a Choice, by index. It is nil for other parameters.
	Options []string

	// Values holds some of the parameter's values in rising order, the best among
	// them. It leaves out those that are not allowed, or are likely to crash.
	Values []float64
	// Change holds the mean at each value less the mean at Best. Lower and Upper
	// bound each change with 95% confidence.
	Change, Lower, Upper []float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Samples returns Config.History and then the runs, in order, for the History of
// another tuning or to be saved as JSON. It returns nil for a Match.
func (r *Result) Samples() []Sample {
	if r == nil {
		return nil
	}
	return r.runs.samples()
}
