package minimize

import (
	"math"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/space"
)

// scout is the search for scale at the start of a run. While the probes show only
// noise, it widens the window after every few of them.
type scout struct {
	active bool
	rounds int
	// hunted is the factor by which the window has grown while nothing had a value.
	hunted float64
}

func newScout(p auto.Problem) scout {
	return scout{active: p.Scale == nil && p.Earlier == nil, hunted: 1}
}

// next returns the factor on a window with the given reach, if the search decides
// it. A search that finds nothing goes back to the first window: the function may
// be a dip in a plateau, which only many values in a narrow window can show.
func (s *scout) next(blind bool, sp *space.Space, reach []float64) (factor float64, decided bool) {
	var roomy bool
	for i, r := range reach {
		roomy = roomy || r < firstOfExtent*sp.Extent[i]/fastestGrowth
	}
	s.active = s.active && blind && roomy
	switch {
	case !s.active:
		return 1, false
	case s.rounds == scoutRounds:
		s.active = false
		return math.Pow(scoutGrowth, -scoutRounds), true
	}
	s.rounds++
	return scoutGrowth, true
}

// searchForScale cuts an epoch short if its first probes vary as the noise does.
// They vary more if the function changes, and less if they share their noise.
func (m *Method) searchForScale() {
	probes := m.epoch.values
	if !m.scout.active || probes.N < scoutProbes || m.centre.n() == 0 || m.epoch.scouted {
		return
	}
	m.epoch.scouted = true
	m.noise.update(m.weights)
	n := m.noise.merit
	centre := m.centre.merit(m.weights, n.sd).value
	excess := ownSpread(probes) > scoutContrast*n.bulk || math.Abs(probes.Mean-centre) > scoutContrast*n.bulk
	shared := ownSpread(probes) < n.bulk/square(scoutContrast)
	if excess || shared {
		return
	}
	factor, decided := m.scout.next(true, m.space, m.model.reach())
	if decided {
		m.accept()
		m.restart(factor, "the probes show only noise")
	}
}

func (s *scout) state(c *codec.Codec) {
	c.Bool(&s.active)
	c.Int(&s.rounds, 0, scoutRounds)
	c.Float(&s.hunted)
}
