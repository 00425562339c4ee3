package tune

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/display"
)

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
	head, interval := printable(p.name)+"\t"+show(best)+"\t", show(lower)+" to "+show(upper)
	switch {
	case p.count() == 1:
		return head + "fixed"
	case slices.Contains(r.Idle, p.name):
		return head + "made no clear difference"
	case r.Lower == nil:
		interval = "-"
	case lower == upper:
		interval = show(best)
	case p.options != "":
		var options []string
		for _, v := range r.contenders(p.name) {
			options = append(options, show(v))
		}
		interval = strings.Join(options, " or ")
	}
	if !p.unordered() && (best == p.low || best == p.high) {
		interval += " (at the end of its range)"
	}
	return head + interval
}

// contenders returns the options of a choice that may be the best.
func (r *Result) contenders(name string) (options []float64) {
	i := slices.IndexFunc(r.Effects, func(e Effect) bool { return e.Name == name })
	if i < 0 {
		return []float64{r.Lower[name], r.Upper[name]} // a Match has only two
	}
	for k, v := range r.Effects[i].Values {
		if e := r.Effects[i]; e.Lower[k] <= 0 && e.Upper[k] >= 0 || r.runs.sign*e.Change[k] < 0 {
			options = append(options, v)
		}
	}
	return options
}

// printable returns a text of the user's as it is, or quoted if a terminal or a
// table would take any of it for a command.
func printable(text string) string {
	if text == "" || !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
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
		switch {
		case p.options != "":
			return printable(p.Option(Values{p.name: v}))
		case p.step > 0 && !p.integer || p.count() == 1 && !p.integer:
			return fmt.Sprint(v)
		case p.integer:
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
		line += "; mean at the best " + measured(*r.Value)
	}
	if r.Lower == nil {
		line += fmt.Sprintf("; no intervals: %v", r.Withheld)
	}
	if r.Improvement != nil {
		line += "\n" + verdict(*r.Improvement)
	}
	return line
}

// verdict says in words what an improvement on the start amounts to.
func verdict(m sa.Measurement) string {
	const clear = 2 // standard errors, which noise alone gives in one tuning of forty
	switch {
	case m == sa.Measurement{}:
		return "this is your start"
	case m.Mean > clear*m.StdErr:
		return "compared with your start, better by " + measured(m)
	}
	return "compared with your start, no clear gain: " + measured(m)
}

func measured(m sa.Measurement) string {
	return display.Rounded(m.Mean, m.StdErr) + ", standard error " + display.Rounded(m.StdErr, m.StdErr)
}
