package rootfind

import (
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
)

// costly is the dimension above which a noisy Jacobian takes so long to
// measure that the diagonal method deserves the first turn.
const costly = 12

// relay runs the dense method, and lends its turn to the others: to a sweep
// when it is stuck, to a glide when its linear model keeps failing, and to the
// diagonal method at the start of a large problem, which that may solve alone.
type relay struct {
	dense *newton
	sweep *sweep    // nil unless it has the turn
	light *diagonal // likewise
	glide *glide    // likewise
	brief bool      // the glide only helps a slow search
	turn  int       // evaluations after which light is judged
}

func (r *relay) runner() auto.Runner {
	if r.sweep != nil {
		return r.sweep
	}
	if r.glide != nil {
		return r.glide
	}
	return r.reporter()
}

func (r *relay) reporter() auto.Method {
	switch {
	case r.light != nil:
		return r.light
	case r.glide != nil && !r.brief:
		return r.glide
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
	case r.glide != nil:
		r.judgeGlide()
	case m.anchor.known && m.anchor.lapses >= m.patience():
		r.glide, r.brief, m.anchor.lapses = newGlide(m), false, 0
	case m.anchor.known && s.idle%5 == 3 && s.style != narrow && m.phase <= probing && m.metric.noisy == m.dim:
		s.idle++
		r.glide, r.brief = newGlide(m), true
	case s.slow && m.dim > costly && r.turn == 0:
		r.light, r.turn = r.newLight(), 100*m.dim*m.dim
	case s.stuck:
		r.sweep, s.stuck = newSweep(m), false
	}
}

// patience returns how often the pool may be contradicted before a glide takes over.
func (m *newton) patience() int {
	if m.common && m.probes.jumpy() {
		return 1
	}
	return 3
}

func (r *relay) judgeGlide() {
	g, m := r.glide, r.dense
	spent := g.rounds * batch
	done := r.brief && (spent > m.spent/2 && g.clock > 100*m.dim || spent > 4*m.spent)
	if !done && !g.lost {
		return
	}
	x := make([]float64, m.dim)
	g.Estimate(x)
	m.spent, m.anchor.known, r.glide = m.spent+spent, false, nil
	if r.brief {
		m.consider(x, nil)
		return
	}
	m.moveTo(x)
	m.resumeSearch()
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
	sweeping, light, gliding := r.sweep != nil, r.light != nil, r.glide != nil
	if c.Bool(&sweeping, &light, &gliding, &r.brief); c.Reading() {
		if r.sweep = nil; sweeping && c.OK() {
			r.sweep = newSweep(r.dense)
		}
		if r.light = nil; light {
			r.light = r.newLight()
		}
		if r.glide = nil; gliding {
			r.glide = newGlide(r.dense)
		}
	}
	if gliding {
		r.glide.State(c)
	}
	if r.sweep != nil {
		r.sweep.State(c)
	}
	if light {
		r.light.State(c)
	}
}
