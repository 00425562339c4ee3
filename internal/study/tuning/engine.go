package tuning

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Engine is a game engine whose strength depends on its parameters.
//
// Half of the parameters are integers, and one in eight is idle. The strength is
// quadratic in problems with an even number, and has the shapes of a [Service]
// in the rest. A few pairs of parameters are coupled. Between 10% and 70% of the
// games between equals are drawn.
type Engine struct {
	Knobs []Knob
	// Start is the middle of each range.
	Start []float64

	best, weight, width []float64
	shapes              []shape
	couplings           []coupling
	drawElo             float64
}

// NewEngine returns the problem with the given number.
func NewEngine(number uint64, dim int) *Engine {
	rng := rand.New(rand.NewPCG(number, 15))
	draws := uniform(rng, 0.1, 0.7)
	e := &Engine{drawElo: 400 * math.Log10((1+draws)/(1-draws))}
	typical := logUniform(rng, 5, 60) // Elo lost a width from the optimum
	var active []int
	for i := range dim {
		k := Knob{Name: fmt.Sprint("p", i), High: 2 * math.Round(logUniform(rng, 4, 300)), Integer: rng.IntN(2) == 0}
		k.Best, k.Idle = k.At(uniform(rng, 0.15, 0.85)), i > 1 && rng.IntN(7) == 0
		weight, f := typical*logUniform(rng, 0.25, 4), randomShape(rng)
		if number%2 == 0 {
			f = parabola
		}
		if k.Idle {
			weight = 0
		} else {
			active = append(active, i)
		}
		e.Knobs, e.Start, e.best = append(e.Knobs, k), append(e.Start, k.High/2), append(e.best, k.Best)
		e.weight, e.width, e.shapes = append(e.weight, weight), append(e.width, uniform(rng, 0.25, 0.5)), append(e.shapes, f)
	}
	for range rng.IntN(dim/2 + 1) {
		p := rng.Perm(len(active))
		e.couplings = append(e.couplings, coupling{active[p[0]], active[p[1]], uniform(rng, -1.5, 1.5), typical * logUniform(rng, 1, 10)})
	}
	return e
}

// StartNear moves the start four fifths of the way to the optimum, as in an
// engine that has been tuned before.
func (e *Engine) StartNear() {
	for i, k := range e.Knobs {
		e.Start[i] = k.At(k.Position(0.2*e.Start[i] + 0.8*e.best[i]))
	}
}

// Deficit returns how many Elo points the setting is below the best.
func (e *Engine) Deficit(v []float64) (elo float64) {
	t := make([]float64, len(v))
	for i, k := range e.Knobs {
		t[i] = (v[i] - e.best[i]) / k.High
		elo += e.weight[i] * e.shapes[i](t[i]/e.width[i])
	}
	for _, c := range e.couplings {
		elo += c.loss(t)
	}
	return elo
}

// Play returns 1 if a wins, −1 if b does, and 0 for a draw.
func (e *Engine) Play(a, b []float64, rng *rand.Rand) int {
	lead := e.Deficit(b) - e.Deficit(a)
	chance := func(elo float64) float64 { return 1 / (1 + math.Exp((e.drawElo-elo)*math.Ln10/400)) }
	switch u := rng.Float64(); {
	case u < chance(lead):
		return 1
	case 1-u < chance(-lead):
		return -1
	}
	return 0
}
