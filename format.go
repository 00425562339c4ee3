package sa

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The most coordinates that fit a screen, one to a line, and that fit one line.
const screenful, lineful = 20, 3

// String describes the result for people to read. It takes one line for one
// coordinate, and otherwise a line for each of the first twenty.
func (r *Result) String() string {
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
	if lines = append(lines, ending); r.Changed != "" {
		lines = append(lines, r.Changed)
	}
	return strings.Join(lines, separator)
}

// brief formats the first few coordinates on one line, with format.
func (r *Result) brief(format func(i int) string) string {
	var parts []string
	for i := range min(r.X.Len(), lineful) {
		parts = append(parts, format(i))
	}
	if r.X.Len() > lineful {
		parts = append(parts, "…")
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// coordinate formats coordinate i with its interval, if it has one.
func (r *Result) coordinate(i int) string {
	const lopsided = 0.1 // the share of the width by which the two sides visibly differ
	x := r.X.AtVec(i)
	if r.Lower == nil || r.Upper == nil {
		return rounded(x, 0)
	}
	lower, upper := r.Lower.AtVec(i), r.Upper.AtVec(i)
	half := upper/2 - lower/2
	switch {
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		return rounded(x, 0) + " (no clear effect)"
	case !(math.Abs((upper-x)-(x-lower)) <= lopsided*2*half) || math.IsInf(half, 1):
		return fmt.Sprintf("%s in [%s, %s]", rounded(x, half), rounded(lower, half), rounded(upper, half))
	}
	return rounded(x, half) + " ± " + rounded(half, half)
}

func (m *Measurement) format() string {
	return fmt.Sprintf("%s (standard error %s)", rounded(m.Mean, m.StdErr), rounded(m.StdErr, m.StdErr))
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

// rounded formats x down to the second digit of its error, or without one to six digits.
func rounded(x, err float64) string {
	const plain = 9 // decimal places, and digits before the point, that are easy to count
	if !positive(err) || !finite(x) {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	last := int(math.Floor(math.Log10(err))) - 1 // the power of ten of the last digit
	first := int(math.Floor(math.Log10(max(math.Abs(x), err))))
	if -last <= plain && first < plain {
		return strconv.FormatFloat(x, 'f', max(-last, 0), 64)
	}
	const most = 17 // digits in a float64
	return strconv.FormatFloat(x, 'g', min(first-last+1, most), 64)
}
