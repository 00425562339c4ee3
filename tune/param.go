package tune

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// Values is a setting: a value for each parameter's name. That of an integer
// parameter is a whole number, so int(v["workers"]) is exact.
type Values map[string]float64

// A Param is a named parameter with a range, which includes its ends.
type Param struct {
	name         string
	low, high    float64
	log, integer bool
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
	return Param{name: name, low: float64(low), high: float64(high), integer: true}
}

// LogInt is [Int] on the scale of [Log], such as for the size of a buffer.
func LogInt(name string, low, high int) Param {
	return Param{name: name, low: float64(low), high: float64(high), log: true, integer: true}
}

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
	return fmt.Sprintf("%s(%q, %v, %v)", kind, p.name, p.low, p.high)
}

// largestWhole is where a float64 stops telling halves apart.
const largestWhole = 1 << 52

func (p Param) check() error {
	from, to := p.ends()
	switch {
	case p.name == "":
		return invalid("a parameter has no name; make it with Real, Log, Int or LogInt")
	case p.log && !(p.low > 0):
		return invalid("%v needs a positive range", p)
	case !(p.low < p.high && from < to) || !finite(to-from):
		return invalid("%v needs a finite range whose low end is below its high end", p)
	case p.integer && max(-p.low, p.high) >= largestWhole:
		return invalid("%v is too large to count in; use Real or Log", p)
	}
	return nil
}

func (p Param) scale(v float64) float64 {
	if p.log {
		return math.Log(v)
	}
	return v
}

// ends returns those of the range, on the parameter's scale. An integer's lie
// half a step further out, so that its first and last values get a whole share.
func (p Param) ends() (from, to float64) {
	if p.integer {
		return p.scale(p.low - 0.5), p.scale(p.high + 0.5)
	}
	return p.scale(p.low), p.scale(p.high)
}

// position returns where v lies in the range, which runs from 0 to 1.
func (p Param) position(v float64) float64 {
	from, to := p.ends()
	return (p.scale(v) - from) / (to - from)
}

// value returns the allowed value that is nearest to the position u.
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
	if p.integer {
		v = math.Floor(v + 0.5) // unlike Round, this never gives −0
	}
	return min(max(v, p.low), p.high)
}

// space maps settings to and from the unit cube, in which the methods work.
type space []Param

func newSpace(params []Param) (space, error) {
	if len(params) == 0 {
		return nil, invalid("Config.Params is empty")
	}
	for i, p := range params {
		if err := p.check(); err != nil {
			return nil, err
		}
		if space(params[:i]).has(p.name) {
			return nil, invalid("two parameters are named %q", p.name)
		}
	}
	return slices.Clone(params), nil
}

func (s space) has(name string) bool {
	return slices.ContainsFunc(s, func(p Param) bool { return p.name == name })
}

func (s space) values(x []float64) Values {
	v := make(Values, len(s))
	for i, p := range s {
		v[p.name] = p.value(x[i])
	}
	return v
}

// snap is values that also moves x to the setting that it returns.
func (s space) snap(x []float64) Values {
	v := s.values(x)
	for i, p := range s {
		if p.integer {
			x[i] = p.position(v[p.name])
		}
	}
	return v
}

// start returns the position of a setting that may leave parameters out.
func (s space) start(v Values) ([]float64, error) {
	x := make([]float64, len(s))
	for i, p := range s {
		switch value, given := v[p.name]; {
		case !given:
			x[i] = 0.5
		case !(value >= p.low && value <= p.high) || p.integer && value != math.Floor(value):
			return nil, invalid("Config.Start has %v, which is not a value of %v", value, p)
		default:
			x[i] = p.position(value)
		}
	}
	return x, s.checkNames("Config.Start", v)
}

// locate returns the position of a whole setting, which may be out of range.
func (s space) locate(what string, v Values) ([]float64, error) {
	x := make([]float64, len(s))
	for i, p := range s {
		value, given := v[p.name]
		if !given {
			return nil, invalid("%s has no value for %q", what, p.name)
		}
		if x[i] = p.position(value); !finite(x[i]) {
			return nil, invalid("%s has %v, which is not on the scale of %v", what, value, p)
		}
	}
	return x, s.checkNames(what, v)
}

func (s space) checkNames(what string, v Values) error {
	for _, name := range slices.Sorted(maps.Keys(v)) {
		if !s.has(name) {
			return invalid("%s names %q, which is not in Config.Params", what, name)
		}
	}
	return nil
}

// identity lists the parameters for a checkpoint, one a line.
func (s space) identity() string {
	lines := make([]string, len(s))
	for i, p := range s {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
