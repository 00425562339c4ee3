package tune

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Values is a setting: a value for each parameter's name. That of an integer
// parameter is a whole number, so int(v["workers"]) is exact. That of a [Choice]
// is the index of an option.
type Values map[string]float64

// A Param is a named parameter with a range, which includes its ends.
type Param struct {
	name         string
	low, high    float64
	log, integer bool
	step         float64 // between its values, or 0 if it takes any
	stepped      bool    // by a call of Step

	// options holds those of a choice, each quoted and followed by a newline. A slice
	// would keep a Param from being compared.
	options string
}

// Real returns a parameter that takes any value from low to high.
func Real(name string, low, high float64) Param { return Param{name: name, low: low, high: high} }

// Log is [Real] for a positive parameter whose ratios matter, not its
// differences, such as a timeout or a learning rate.
func Log(name string, low, high float64) Param {
	return Param{name: name, low: low, high: high, log: true}
}

// Int returns a parameter that takes the whole numbers from low to high.
func Int(name string, low, high int) Param {
	return Param{name: name, low: float64(low), high: float64(high), integer: true, step: 1}
}

// LogInt is [Int] on the scale of [Log], such as for the size of a buffer.
func LogInt(name string, low, high int) Param {
	return Param{name: name, low: float64(low), high: float64(high), log: true, integer: true, step: 1}
}

// Choice returns a parameter that takes one of several options with no order, such
// as algorithms. Its value is the option's index, and [Param.Option] gives the name.
func Choice(name string, options ...string) Param {
	p := Int(name, 0, len(options)-1)
	var list strings.Builder
	for _, option := range options {
		list.WriteString(strconv.Quote(option) + "\n")
	}
	p.options = list.String()
	if len(options) == 0 {
		p.options = "\n" // still a choice, for check to refuse
	}
	return p
}

// Switch returns a [Choice] between "off", which is 0, and "on", which is 1.
func Switch(name string) Param { return Choice(name, "off", "on") }

// Step returns p with only the values low, low + step, and so on up to high, which
// must be one of them. Int("block", 64, 4096).Step(64) takes multiples of 64.
func (p Param) Step(step float64) Param {
	p.step, p.stepped = step, true
	return p
}

// Option returns the name of the option that a [Choice] has in v. It returns "" if
// p is no choice, or v holds none of its options.
func (p Param) Option(v Values) string {
	index, given := v[p.name]
	if !given || p.options == "" || !p.holds(index) {
		return ""
	}
	option, _ := strconv.Unquote(p.quoted()[int(math.Round(index))]) // Choice quoted it
	return option
}

func (p Param) quoted() []string { return strings.Split(strings.TrimSuffix(p.options, "\n"), "\n") }

// String returns the call that makes p. Checkpoints hold it, so it must never change.
func (p Param) String() string {
	kind := "Real"
	switch {
	case p.log && p.integer:
		kind = "LogInt"
	case p.log:
		kind = "Log"
	case p.integer:
		kind = "Int"
	}
	call := fmt.Sprintf("%s(%q, %v, %v)", kind, p.name, p.low, p.high)
	if p.options != "" {
		call = fmt.Sprintf("Choice(%q, %s)", p.name, strings.Join(p.quoted(), ", "))
	}
	if p.stepped {
		call += fmt.Sprintf(".Step(%v)", p.step)
	}
	return call
}

const (
	// largestWhole is where a float64 stops telling halves apart.
	largestWhole = 1 << 52
	// stepRounding is the share of a step by which a decimal such as 0.3 may miss it.
	stepRounding = 1e-6
)

func (p Param) check() error {
	from, to := p.ends()
	switch {
	case p.name == "":
		return invalid("a parameter has no name; make it with Real, Log, Int, LogInt, Choice or Switch")
	case p.options != "" && (p.high < 0 || p.stepped):
		return invalid("%v needs at least one option, and takes no Step", p)
	case len(slices.Compact(slices.Sorted(slices.Values(p.quoted())))) < len(p.quoted()):
		return invalid("%v has an option twice", p)
	case p.log && !(p.low > 0):
		return invalid("%v needs a positive range", p)
	case p.stepped && !(p.step > 0 && finite(p.step)) || p.integer && p.step != math.Floor(p.step):
		return invalid("%v needs a positive step, and for an integer a whole one", p)
	case !(p.low < p.high && from < to || p.low == p.high) || !finite(to-from):
		return invalid("%v needs a finite range whose low end is not above its high end", p)
	case p.step > 0 && max(-p.low, p.high)/min(p.step, 1) >= largestWhole:
		return invalid("%v is too large to count in; use Real or Log, with no Step", p)
	case p.step > 0 && math.Abs(math.Remainder(p.high-p.low, p.step)) > stepRounding*p.step:
		return invalid("%v needs a whole number of steps from its low end to its high end", p)
	}
	return nil
}

// count returns the number of values, which may be infinite.
func (p Param) count() float64 {
	if p.low == p.high {
		return 1
	}
	return math.Round((p.high-p.low)/p.step) + 1
}

// unordered reports whether no value lies between two others.
func (p Param) unordered() bool { return p.options != "" || p.count() <= 2 }

// usual returns the value that a start has unless it says otherwise.
func (p Param) usual() float64 {
	if p.options != "" {
		return 0
	}
	return p.value(0.5)
}

// holds reports whether v is one of the values.
func (p Param) holds(v float64) bool {
	return v >= p.low && v <= p.high && (p.step == 0 || math.Abs(math.Remainder(v-p.low, p.step)) <= stepRounding*min(p.step, 1))
}

// nearest returns the value that is nearest to v.
func (p Param) nearest(v float64) float64 {
	if p.step > 0 {
		v = p.low + p.step*math.Floor((v-p.low)/p.step+0.5)
	}
	if p.step > 0 && !p.integer {
		// Three steps of 0.1 should make 0.3, and not 0.30000000000000004.
		places := max(int(-math.Log10(stepRounding*p.step))+2, 0)
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'f', places, 64), 64)
	}
	return min(max(v, p.low), p.high) + 0 // never −0
}

func (p Param) scale(v float64) float64 {
	if p.log {
		return math.Log(v)
	}
	return v
}

// ends returns those of the range, on the parameter's scale. With steps they lie
// half a step further out, so that the first and last values get a whole share.
func (p Param) ends() (from, to float64) {
	below := p.low - p.step/2
	if p.log {
		below = max(below, p.low/2)
	}
	return p.scale(below), p.scale(p.high + p.step/2)
}

// position returns where v lies in the range, which runs from 0 to 1.
func (p Param) position(v float64) float64 {
	from, to := p.ends()
	if from == to {
		return 0.5
	}
	return (p.scale(v) - from) / (to - from)
}

// value returns the one that is nearest to the position u.
func (p Param) value(u float64) float64 {
	switch {
	case u <= 0:
		return p.low
	case u >= 1:
		return p.high
	}
	from, to := p.ends()
	v := from + u*(to-from)
	if p.log {
		v = math.Exp(v)
	}
	return p.nearest(v)
}
