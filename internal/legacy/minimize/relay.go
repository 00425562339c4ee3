package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/legacy/auto"
)

// relay runs the light method, and lends its turn to a survey now and then. It
// hands over to the dense method for good if that promises more.
type relay struct {
	light  *light
	survey *survey // nil unless it has the turn
	dense  *dense  // likewise
	spent  int
	due    int // evaluations at the next survey
}

func (r *relay) runner() auto.Runner {
	if r.survey != nil {
		return r.survey
	}
	return r.reporter()
}

func (r *relay) reporter() auto.Method {
	if r.dense != nil {
		return r.dense
	}
	return r.light
}

func (r *relay) Round() (int, bool)             { return r.runner().Round() }
func (r *relay) Point(dst []float64, i int) int { return r.runner().Point(dst, i) }
func (r *relay) Estimate(dst []float64)         { r.reporter().Estimate(dst) }
func (r *relay) Errors() infer.Errors           { return r.reporter().Errors() }
func (r *relay) Choices() auto.Choices          { return r.reporter().Choices() }

func (r *relay) Absorb(values []float64) {
	r.spent += len(values)
	r.runner().Absorb(values)
	r.hand()
}

func (r *relay) StepBack() {
	r.runner().StepBack()
	r.hand()
}

// hand passes the turn if it is time to.
func (r *relay) hand() {
	m, g := r.light, &r.light.gauge
	switch {
	case r.dense != nil:
	case r.survey != nil:
		if r.survey.done() {
			if scales := r.survey.scales(m.scale); !slices.Equal(scales, m.scale) {
				m.setScale(scales)
			}
			r.survey = nil
		}
	case m.rounds%checks != 0 || g.noise.n < 4:
	case r.spent >= r.due && m.set.IsBox():
		r.survey, r.due = r.newSurvey(), 8*min(r.spent, maxTask)
	case r.outgrown():
		widths := slices.Clone(m.scale)
		for i := range widths {
			widths[i] *= math.Sqrt(float64(len(widths)))
		}
		r.dense = newDense(m.estimate, widths, m.set, ^m.seed)
		copy(r.dense.start, m.start)
		r.dense.value = m.value
	}
}

func (r *relay) newSurvey() *survey {
	m := r.light
	return newSurvey(m.estimate, m.scale, m.set, math.Sqrt(1.5*m.gauge.noise.mean), m.gauge.stiffness()/2)
}

// outgrown reports whether the dense method is affordable and would do better.
func (r *relay) outgrown() bool {
	m, g, dim := r.light, &r.light.gauge, float64(len(r.light.x))
	if dim > MaxDense || float64(r.spent) < 4*dim*dim {
		return false
	}
	// Probes along one direction at a time need a function that stands well
	// above its noise.
	steep := g.signal.mean > 30*g.noise.mean && m.hit == 0
	return steep || g.risen().z() > clearZ && square(g.rise.mean) > 30*g.noise.mean*dim
}

func (r *relay) State(c *codec.Codec) {
	r.light.State(c)
	c.Count(&r.spent, &r.due)
	surveying, dense := r.survey != nil, r.dense != nil
	if c.Bool(&surveying, &dense); dense && len(r.light.x) > MaxDense {
		c.Fail("it is too large for full matrices")
	}
	if c.Reading() && c.OK() {
		if r.survey = nil; surveying {
			r.survey = r.newSurvey()
		}
		if r.dense = nil; dense {
			r.dense = newDense(r.light.x, r.light.scale, r.light.set, ^r.light.seed)
		}
	}
	if r.survey != nil {
		r.survey.State(c)
	}
	if r.dense != nil {
		r.dense.State(c)
	}
}
