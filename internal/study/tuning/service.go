// Package tuning generates the problems on which package tune is judged.
package tuning

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Knob is a parameter of a problem.
type Knob struct {
	Name         string
	Low, High    float64
	Log, Integer bool
	// Choice marks an integer whose values have no order.
	Choice bool
	// Best is its value at the optimum, unless it is Idle.
	Best float64
	Idle bool
}

// Position returns where v lies in the range, from 0 to 1.
func (k Knob) Position(v float64) float64 {
	if k.Log {
		return math.Log(v/k.Low) / math.Log(k.High/k.Low)
	}
	return (v - k.Low) / (k.High - k.Low)
}

// At is the inverse of Position, with rounding.
func (k Knob) At(u float64) float64 {
	v := k.Low + u*(k.High-k.Low)
	if k.Log {
		v = k.Low * math.Pow(k.High/k.Low, u)
	}
	if k.Integer {
		v = math.Round(v)
	}
	return min(max(v, k.Low), k.High)
}

// Draw returns a value at random.
func (k Knob) Draw(rng *rand.Rand) float64 {
	if k.Choice {
		return float64(rng.IntN(int(k.High) + 1))
	}
	return k.At(rng.Float64())
}

func uniform(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

// A shape is a loss that is 0 at 0 and about 1 at ±1.
type shape func(t float64) float64

func parabola(t float64) float64 { return t * t }

// randomShape returns a parabola, a wall beside a slope, a rounded kink with
// unequal sides, or a well in a plateau.
func randomShape(rng *rand.Rand) shape {
	side := float64(1 - 2*rng.IntN(2))
	switch rng.IntN(4) {
	case 0:
		return parabola
	case 1:
		k := side * uniform(rng, 0.5, 1.5)
		return func(t float64) float64 { return 2 * (math.Exp(k*t) - 1 - k*t) / (k * k) }
	case 2:
		tilt := side * uniform(rng, 0, 0.5)
		return func(t float64) float64 { return (math.Hypot(t, 0.2) - 0.2) * (1.2 + tilt*math.Tanh(5*t)) }
	}
	return func(t float64) float64 { return 1.5 * (1 - math.Exp(-t*t)) }
}

// coupling is a valley along which two parameters make up for each other.
type coupling struct {
	i, j          int
	ratio, weight float64
}

func (c coupling) loss(t []float64) float64 { return c.weight * parabola(t[c.i]+c.ratio*t[c.j]) }

// shift moves the best value of a parameter by a share of its range, which
// depends on the option of a choice.
type shift struct {
	choice, moved int
	by            []float64
}

// Service is a service with 4 to 8 parameters of mixed kinds, whose least cost is 1.
//
// One parameter in seven is idle, and as many are best at an end of their
// range. Their losses add in half of the problems and multiply in the rest. A
// run has 10% noise, crashes by chance one time in twenty, and always crashes
// where a weighted sum of two parameters is too large.
type Service struct {
	Knobs []Knob
	// Start is a random setting, which may crash. It is nil for half of the problems.
	Start map[string]float64

	terms     []shape // of each knob's value
	couplings []coupling
	shifts    []shift
	multiply  bool
	crash     func(v map[string]float64) bool

	noise             float64 // relative to the cost
	crashes, outliers float64 // the chances of each in a run
	drift             shape   // the relative change of every cost, by the share of the tuning that has passed
}

// NewService returns the problem with the given number.
func NewService(number uint64) *Service {
	rng := rand.New(rand.NewPCG(number, 14))
	s := &Service{multiply: rng.IntN(2) == 0, noise: 0.1, crashes: 0.05}
	var active []int
	for i := range 4 + rng.IntN(5) {
		k := randomKnob(rng, fmt.Sprint("p", i))
		k.Idle = i > 1 && rng.IntN(5) == 0
		if !k.Idle {
			active = append(active, i)
		}
		term := randomTerm(rng, &k)
		s.Knobs, s.terms = append(s.Knobs, k), append(s.terms, term)
	}
	for range rng.IntN(3) {
		p := rng.Perm(len(active))
		s.couplings = append(s.couplings, coupling{active[p[0]], active[p[1]], uniform(rng, -1.5, 1.5), logUniform(rng, 0.3, 3)})
	}
	s.crash = crashRegion(rng, s.Knobs)
	if number%2 == 1 {
		s.Start = map[string]float64{}
		for _, k := range s.Knobs {
			s.Start[k.Name] = k.At(rng.Float64())
		}
	}
	return s
}

func randomKnob(rng *rand.Rand, name string) Knob {
	switch rng.IntN(6) {
	case 0, 1:
		high := logUniform(rng, 1, 1000)
		return Knob{Name: name, Low: high * uniform(rng, 0.02, 0.2), High: high}
	case 2, 3:
		low := logUniform(rng, 1e-4, 10)
		return Knob{Name: name, Low: low, High: low * logUniform(rng, 30, 1e4), Log: true}
	case 4:
		return Knob{Name: name, Low: 1, High: math.Round(logUniform(rng, 4, 64)), Integer: true}
	}
	return Knob{Name: name, Low: 1, High: math.Round(logUniform(rng, 32, 4096)), Log: true, Integer: true}
}

// randomTerm sets k.Best, and returns the loss as a function of the knob's value.
func randomTerm(rng *rand.Rand, k *Knob) shape {
	k.Best = k.At(uniform(rng, 0.1, 0.9))
	weight, width, f := logUniform(rng, 0.05, 0.8), uniform(rng, 0.25, 0.5), randomShape(rng)
	switch kind := rng.IntN(6); {
	case k.Idle:
		return func(float64) float64 { return 0 }
	case kind == 0: // diminishing returns, up to an end
		k.Best = k.At(float64(rng.IntN(2)))
		return func(v float64) float64 { return weight * math.Expm1(1.5*math.Abs(k.Position(v)-k.Position(k.Best))) }
	case kind == 1: // a/v + b·v, as for the size of a batch
		power := min(1, 4/math.Log(k.High/k.Low))
		return func(v float64) float64 { return weight * (math.Cosh(power*math.Log(v/k.Best)) - 1) }
	}
	return func(v float64) float64 { return weight * f((k.Position(v)-k.Position(k.Best))/width) }
}

// crashRegion returns a half-plane that holds up to 30% of the settings. It may
// come within 5% of a range of the optimum.
func crashRegion(rng *rand.Rand, knobs []Knob) func(map[string]float64) bool {
	for {
		p, angle := rng.Perm(len(knobs)), uniform(rng, 0, 2*math.Pi)
		a, b, limit := knobs[p[0]], knobs[p[1]], uniform(rng, 0.2, 0.35)
		beyond := func(va, vb float64) float64 {
			return math.Cos(angle)*(a.Position(va)-0.5) + math.Sin(angle)*(b.Position(vb)-0.5) - limit
		}
		if beyond(a.Best, b.Best) < -0.05 {
			return func(v map[string]float64) bool { return beyond(v[a.Name], v[b.Name]) > 0 }
		}
	}
}

// FirstSetting returns the start, or else the middle of each range and the first
// option of each choice.
func (s *Service) FirstSetting() map[string]float64 {
	if s.Start != nil {
		return s.Start
	}
	v := map[string]float64{}
	for _, k := range s.Knobs {
		v[k.Name] = k.At(0.5)
		if k.Choice {
			v[k.Name] = 0
		}
	}
	return v
}

// Cost returns the mean cost of a setting, apart from drift, or +Inf if it always crashes.
func (s *Service) Cost(v map[string]float64) float64 {
	if s.crash(v) {
		return math.Inf(1)
	}
	cost, t := 1.0, make([]float64, len(s.Knobs))
	for i, k := range s.Knobs {
		t[i] = k.Position(v[k.Name]) - k.Position(k.Best)
		value := v[k.Name]
		for _, h := range s.shifts {
			if by := h.by[int(v[s.Knobs[h.choice].Name])]; h.moved == i && by != 0 {
				value = k.At(k.Position(value) - by)
			}
		}
		if loss := s.terms[i](value); s.multiply {
			cost *= 1 + loss
		} else {
			cost += loss
		}
	}
	for _, c := range s.couplings {
		cost += c.loss(t)
	}
	return cost
}

// Run returns a noisy cost, or false after a crash, when the given share of the
// tuning has passed. An outlier costs two to four times as much as other runs.
func (s *Service) Run(v map[string]float64, passed float64, rng *rand.Rand) (float64, bool) {
	cost := s.Cost(v) * math.Exp(s.noise*rng.NormFloat64()-s.noise*s.noise/2)
	if s.outliers > 0 {
		cost /= 1 + 2*s.outliers
		if rng.Float64() < s.outliers {
			cost *= uniform(rng, 2, 4)
		}
	}
	if s.drift != nil {
		cost *= 1 + s.drift(passed)
	}
	return cost, rng.Float64() >= s.crashes && !math.IsInf(cost, 1)
}
