package tune

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/sa/sa"
)

// Result is what a tuning has found. It belongs to the caller.
type Result struct {
	// Best is the estimate of the best setting. It rests on many runs, and is
	// not the luckiest of them.
	Best Values

	// Lower and Upper bound each parameter's best value with 95% confidence.
	// They are nil when no honest interval exists, and Withheld then says why.
	Lower, Upper Values
	Withheld     sa.Reason

	// Idle names the parameters that made no clear difference in runs that could
	// have shown one. Their intervals, if there are any, are their whole ranges.
	Idle []string

	// Value is the mean of a run at Best. It is nil until it has been measured,
	// and for a Match.
	Value *sa.Measurement

	// Runs counts the runs or games that have ended, and Skipped those among
	// them that gave nothing.
	Runs, Skipped int

	params space
}

// estimate is a result in the unit cube. Its bounds may lie outside it.
type estimate struct {
	x, lower, upper []float64
	idle            []int
	withheld        sa.Reason
}

func (s space) result(e estimate, runs, skipped int) *Result {
	r := &Result{Best: s.values(e.x), Withheld: e.withheld, Runs: runs, Skipped: skipped, params: s}
	if e.withheld == sa.NotWithheld {
		r.Lower, r.Upper = s.values(e.lower), s.values(e.upper)
	}
	for _, i := range e.idle {
		r.Idle = append(r.Idle, s[i].name)
	}
	return r
}

// String returns a table with a row for each parameter, for people to read.
func (r *Result) String() string {
	if r == nil || r.params == nil {
		return "no result"
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	text := "parameter\tbest\t95% interval\n"
	for _, p := range r.params {
		text += r.row(p) + "\n"
	}
	_, _ = w.Write([]byte(text)) // a Builder cannot fail
	_ = w.Flush()
	return table.String() + r.summary()
}

func (r *Result) row(p Param) string {
	best, lower, upper := r.Best[p.name], r.Lower[p.name], r.Upper[p.name]
	show := p.formatter(best, upper-lower)
	interval := show(lower) + " to " + show(upper)
	switch {
	case slices.Contains(r.Idle, p.name):
		return p.name + "\t" + show(best) + "\tmade no clear difference"
	case r.Lower == nil:
		interval = "-"
	case lower == upper:
		interval = show(best)
	}
	if best == p.low || best == p.high {
		interval += " (at the end of its range)"
	}
	return p.name + "\t" + show(best) + "\t" + interval
}

// formatter returns a function that gives enough digits to tell apart the ends
// of an interval of this width about best.
func (p Param) formatter(best, width float64) func(float64) string {
	const fewest, most = 3, 15
	if !(width > 0) {
		width = p.high - p.low
	}
	digits := int(min(max(math.Ceil(math.Log10(math.Abs(best)/width))+1, fewest), most))
	return func(v float64) string {
		if p.integer {
			return strconv.FormatFloat(v, 'f', 0, 64)
		}
		// Parsing it back turns 1.23e+03 into 1230.
		if rounded, err := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64); err == nil {
			v = rounded
		}
		return fmt.Sprint(v)
	}
}

func (r *Result) summary() string {
	line := fmt.Sprintf("%d runs, %d skipped", r.Runs, r.Skipped)
	if r.Value != nil {
		line += fmt.Sprintf("; mean at the best %.4g, standard error %.2g", r.Value.Mean, r.Value.StdErr)
	}
	if r.Lower == nil {
		line += fmt.Sprintf("; no intervals: %v", r.Withheld)
	}
	return line
}
