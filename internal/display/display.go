// Package display formats numbers and progress for people to read.
package display

import (
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/sa/sa/internal/vec"
)

// Rounded formats x down to the second digit of its error, or without one to six digits.
func Rounded(x, err float64) string {
	const plain = 9 // decimal places, and digits before the point, that are easy to count
	if !vec.Positive(err) || !vec.Finite(x) {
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

// Enum returns the name of value i of an enumeration.
func Enum(kind string, i int, names ...string) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

// Reason describes why there is no interval.
func Reason(r int) string {
	return Enum("Reason", r, "not withheld", "the process is not averaged", "too few observations",
		"still drifting, or there is no solution", "a constraint binds", "no clear response in some direction",
		"the solution is outside the range")
}

// Interval formats x with its bounds, as x ± h if they are about symmetric.
func Interval(x, lower, upper float64) string {
	const lopsided = 0.1 // the share of the width by which the two sides visibly differ
	half := upper/2 - lower/2
	switch {
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		return Rounded(x, 0) + " (no clear effect)"
	case !(math.Abs((upper-x)-(x-lower)) <= lopsided*2*half) || math.IsInf(half, 1):
		// On a logarithmic scale one end may be far smaller than the width, and must not print as 0.
		digits := func(v float64) string { return Rounded(v, min(half, 10*math.Abs(v))) }
		return fmt.Sprintf("%s in [%s, %s]", digits(x), digits(lower), digits(upper))
	}
	return Rounded(x, half) + " ± " + Rounded(half, half)
}

// Brief formats as many of n coordinates as fit on one line.
func Brief(n int, format func(i int) string) string {
	const lineful = 3
	var parts []string
	for i := range min(n, lineful) {
		parts = append(parts, format(i))
	}
	if n > lineful {
		parts = append(parts, "…")
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// Lines returns a function that writes lines of progress to w. On a terminal
// each replaces the one before. A failed write is ignored, since the run is
// worth more than its report.
func Lines(w io.Writer) func(line string, last bool) {
	terminal := false
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return func(line string, last bool) {
		if terminal {
			line = "\r" + line + "\x1b[K"
		}
		if !terminal || last {
			line += "\n"
		}
		_, _ = io.WriteString(w, line)
	}
}
