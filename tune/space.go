package tune

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// startDraws is how many settings are tried in the search for an allowed start.
const startDraws = 100_000

// space is the set of settings. Within this package a setting is a slice, in the
// order of the parameters. The methods see its position in the unit cube.
type space struct {
	params  []Param
	index   map[string]int
	allowed func(Values) bool // nil if all are
}

func newSpace(cfg Config) (space, error) {
	if len(cfg.Params) == 0 {
		return space{}, invalid("Config.Params is empty")
	}
	s := space{params: slices.Clone(cfg.Params), index: map[string]int{}, allowed: cfg.Allowed}
	for i, p := range s.params {
		if err := p.check(); err != nil {
			return space{}, err
		}
		if _, taken := s.index[p.name]; taken {
			return space{}, invalid("two parameters are named %q", p.name)
		}
		s.index[p.name] = i
	}
	return s, nil
}

// Unordered implements surrogate.Space.
func (s space) Unordered() []bool {
	unordered := make([]bool, len(s.params))
	for i, p := range s.params {
		unordered[i] = p.unordered()
	}
	return unordered
}

// Position implements surrogate.Space.
func (s space) Position(setting []float64) []float64 {
	x := make([]float64, len(setting))
	for i, p := range s.params {
		switch v := setting[i]; {
		case !p.unordered():
			x[i] = p.position(v)
		case p.holds(v):
			x[i] = math.Round((v - p.low) / cmp.Or(p.step, 1))
		default: // the other values of a history count as one more option
			x[i] = -1
		}
	}
	return x
}

// Draw implements surrogate.Space.
func (s space) Draw(i int, u float64) float64 { return s.params[i].value(u) }

// Allows implements surrogate.Space.
func (s space) Allows(setting []float64) bool {
	for i := range s.params {
		if !s.params[i].holds(setting[i]) {
			return false
		}
	}
	return s.allowed == nil || s.allowed(s.values(setting))
}

func (s space) values(setting []float64) Values {
	v := make(Values, len(setting))
	for i, value := range setting {
		v[s.params[i].name] = value
	}
	return v
}

// describe returns a setting for a message.
func (s space) describe(setting []float64) string {
	parts := make([]string, len(setting))
	for i, p := range s.params {
		parts[i] = fmt.Sprintf("%s:%v", printable(p.name), setting[i])
	}
	slices.Sort(parts)
	return "[" + strings.Join(parts, " ") + "]"
}

// start returns an allowed setting with the given values, which may leave parameters out.
func (s space) start(given Values) ([]float64, error) {
	setting := make([]float64, len(s.params))
	var open []int
	for i, p := range s.params {
		switch value, ok := given[p.name]; {
		case !ok:
			setting[i], open = p.usual(), append(open, i)
		case !p.holds(value):
			return nil, invalid("Config.Start has %v, which is not a value of %v", value, p)
		default:
			setting[i] = p.nearest(value)
		}
	}
	if err := s.checkNames("Config.Start", given); err != nil {
		return nil, err
	}
	// The seed is fixed, so that the start depends on the Config alone.
	rng := rand.New(rand.NewPCG(1, 1))
	for draws := 0; !s.Allows(setting); draws++ {
		if open == nil || draws == startDraws {
			return nil, invalid("Config.Allowed refuses the start; give Config.Start an allowed value for every parameter")
		}
		// Within a budget on a sum, all must be small or all large.
		from, to := rng.Float64(), float64(rng.IntN(2))
		for _, i := range open {
			setting[i] = s.Draw(i, from+(to-from)*rng.Float64())
		}
	}
	return setting, nil
}

// earlier returns the setting of a run in the history, which may be out of range.
// A parameter that it lacks has its value in start.
func (s space) earlier(what string, v, start Values) ([]float64, error) {
	setting := make([]float64, len(s.params))
	for i, p := range s.params {
		value, given := v[p.name]
		if !given {
			value, given = start[p.name]
		}
		setting[i] = value
		switch {
		case !given:
			return nil, invalid("%s has no value for %q; if the parameter is new, put the value that it had in Config.Start", what, p.name)
		case p.holds(value):
			setting[i] = p.nearest(value)
		case p.options != "":
			return nil, invalid("%s has %v, which is not the index of an option of %v", what, value, p)
		case !finite(value) || !finite(p.position(value)):
			return nil, invalid("%s has %v, which is not on the scale of %v", what, value, p)
		}
	}
	return setting, s.checkNames(what, v)
}

func (s space) checkNames(what string, v Values) error {
	for _, name := range slices.Sorted(maps.Keys(v)) {
		if _, ok := s.index[name]; !ok {
			return invalid("%s names %q, which is not in Config.Params", what, name)
		}
	}
	return nil
}

// identity lists the parameters for a checkpoint, one a line.
func (s space) identity() string {
	lines := make([]string, len(s.params))
	for i, p := range s.params {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// subspace is the unit cube of some of the parameters, with the others held.
type subspace struct {
	params  []Param
	indices []int     // of those that vary
	held    []float64 // a setting, which gives the others
}

func (s space) subset(varies func(Param) bool, held []float64) subspace {
	sub := subspace{params: s.params, held: held}
	for i, p := range s.params {
		if varies(p) {
			sub.indices = append(sub.indices, i)
		}
	}
	return sub
}

// setting returns the one that is nearest to the position x.
func (s subspace) setting(x []float64) []float64 {
	setting := slices.Clone(s.held)
	for k, i := range s.indices {
		setting[i] = s.params[i].value(x[k])
	}
	return setting
}

func (s subspace) position(setting []float64) []float64 {
	x := make([]float64, len(s.indices))
	for k, i := range s.indices {
		x[k] = s.params[i].position(setting[i])
	}
	return x
}

// contains reports whether a setting has the held values.
func (s subspace) contains(setting []float64) bool {
	held := slices.Clone(setting)
	for _, i := range s.indices {
		held[i] = s.held[i]
	}
	return slices.Equal(held, s.held)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
