package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// costly is the dimension above which a noisy Jacobian takes so long to
// measure that the diagonal method deserves the first turn.
const costly = 12

// relay runs the dense method, and lends its turn to the others: to a sweep
// when it is stuck, and to the diagonal method at the start of a large
// problem, which that may well solve alone.
type relay struct {
	dense *newton
	sweep *sweep    // nil unless it has the turn
	light *diagonal // likewise
	turn  int       // evaluations after which light is judged
}

func (r *relay) runner() auto.Runner {
	if r.sweep != nil {
		return r.sweep
	}
	return r.reporter()
}

func (r *relay) reporter() auto.Method {
	if r.light != nil {
		return r.light
	}
	return r.dense
}

func (r *relay) Round() (int, bool)             { return r.runner().Round() }
func (r *relay) Point(dst []float64, i int) int { return r.runner().Point(dst, i) }
func (r *relay) Estimate(dst []float64)         { r.reporter().Estimate(dst) }
func (r *relay) Errors() infer.Errors           { return r.reporter().Errors() }
func (r *relay) Choices() auto.Choices          { return r.reporter().Choices() }

func (r *relay) Absorb(values []float64) {
	r.runner().Absorb(values)
	r.hand()
}

func (r *relay) StepBack() {
	r.runner().StepBack()
	r.hand()
}

// hand passes the turn if it is time to.
func (r *relay) hand() {
	m, s := r.dense, &r.dense.search
	switch {
	case r.sweep != nil:
		if r.sweep.done() {
			m.consider(r.sweep.x, r.sweep.widths)
			r.sweep = nil
		}
	case r.light != nil:
		r.judgeLight()
	case s.slow && m.dim > costly && r.turn == 0:
		r.light, r.turn = r.newLight(), 100*m.dim*m.dim
	case s.stuck:
		r.sweep, s.stuck = newSweep(m), false
	}
}

func (r *relay) judgeLight() {
	// Gains that keep failing show a Jacobian that its diagonal does not describe.
	failing := r.light.setbacks > 5
	switch {
	case !failing && r.light.spent < r.turn:
	case !failing && r.light.Errors().Withheld == infer.None:
		r.turn += min(r.turn/4, maxTask)
	default:
		x := make([]float64, r.dense.dim)
		r.light.Estimate(x)
		r.dense.consider(x, nil)
		r.light = nil
	}
}

func (r *relay) newLight() *diagonal {
	return newDiagonal(slices.Clone(r.dense.centre), r.dense.set, ^r.dense.seed)
}

func (r *relay) State(c *codec.Codec) {
	r.dense.State(c)
	c.Count(&r.turn)
	sweeping, light := r.sweep != nil, r.light != nil
	if c.Bool(&sweeping, &light); c.Reading() {
		if r.sweep = nil; sweeping && c.OK() {
			r.sweep = newSweep(r.dense)
		}
		if r.light = nil; light {
			r.light = r.newLight()
		}
	}
	if r.sweep != nil {
		r.sweep.State(c)
	}
	if light {
		r.light.State(c)
	}
}
