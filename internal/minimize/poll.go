package minimize

import (
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// poll lets a single point overrule the model, as the poll step of a direct search
// does. That is the way down a function of rounded coordinates, out of a region
// that cannot be evaluated, and to a good point of the user's history.
type poll struct {
	best       site      // the lowest of this epoch's probes
	challenger []float64 // the last epoch's, if it is due to be measured again
	due        bool
}

func newPoll(start []float64, outputs int) poll {
	return poll{best: newSite(start, outputs), challenger: slices.Clone(start)}
}

// consider takes the evaluation e of a point x that is not the centre.
func (m *Method) consider(x []float64, e *auto.Evaluation) {
	best := &m.poll.best
	switch {
	case e.Role == challenge:
		// This value is a fresh one, so it was not picked for its luck. If it wins, the
		// window is on the scale of a stair or a bend, and a wider one sees their slope.
		if m.beats(e.Y[0], &m.centre) && m.beats(e.Y[0], &m.incumbent) {
			best.reset(x, e.Y)
			m.adopt(best, leapGrowth, "a point did better than the model")
		}
	case best.n() == 0 || e.Y[0] < best.outputs[0].Mean:
		best.reset(x, e.Y)
	}
}

// nominate makes the epoch's best point a challenger if it is clearly lower than
// the model can explain. With constraints it may have bought that by breaking one.
func (m *Method) nominate(s step) {
	p := &m.poll
	if p.best.n() == 0 || m.centre.n() == 0 {
		return
	}
	sd := m.noise.merit.sd
	drop := m.incumbent.merit(m.weights, sd).minus(p.best.merit(m.weights, sd))
	if len(m.weights) == 1 && drop.value-s.explained > clearRise*drop.se {
		copy(p.challenger, p.best.x)
		p.due = true
	}
	clear(p.best.outputs)
}

// beats reports whether the value y is clearly below those of a site, if it has any.
func (m *Method) beats(y float64, s *site) bool {
	n := m.noise.merit
	return s.n() == 0 || s.merit(m.weights, n.sd).minus(measure{y, n.sd}).z() > widen(clearRise, n.df)
}

// adopt makes a point the incumbent, and starts afresh from there.
func (m *Method) adopt(point *site, factor float64, why string) {
	m.incumbent.set(point)
	m.space.Set.Project(m.incumbent.x) // the user's history may lie anywhere
	clear(m.poll.best.outputs)
	m.scout.active, m.answer.vouched = false, true
	m.restart(factor, why)
}

// warmStart begins from what the user's history shows. The user's start becomes
// a challenger, in case the history misleads.
func (m *Method) warmStart() {
	model, isFull := m.model.(*full)
	if isFull && model.warm(m.centre.x, m.evidence()) {
		copy(m.incumbent.x, m.centre.x)
		m.answer.returnTo(&m.incumbent, m.noise.outputs)
		m.poll.due, m.scout.active, m.answer.vouched = len(m.weights) == 1, false, true
	}
	m.model.resize(1, m.centre.x)
}

func (p *poll) state(c *codec.Codec) {
	p.best.state(c)
	c.Finite(p.challenger)
	c.Bool(&p.due)
}
