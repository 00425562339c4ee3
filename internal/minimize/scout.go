package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/space"
)

// scout is the search for scale at the start of a run. While the probes show only
// noise, it widens the window after every few of them.
type scout struct {
	active bool
	rounds int
	// widened is the factor by which the search has widened the window beyond the one
	// for a start at 0, and hunted the factor by which it has grown while nothing had
	// a value.
	widened, hunted float64
}

func newScout(p auto.Problem) scout {
	return scout{active: p.Scale == nil && p.Earlier == nil, widened: 1, hunted: 1}
}

// next returns the factor on a window with the given reach, if the search decides it.
//
// A start may be small by chance, so the search hastens toward the window for a start
// at 0. It ends not far beyond that: the function may be a dip in a plateau, which only
// many values in a narrow window can show.
func (s *scout) next(blind bool, sp *space.Space, reach []float64) (factor float64, decided bool) {
	var roomy bool
	for i, r := range reach {
		roomy = roomy || r < firstOfExtent*sp.Extent[i]/fastestGrowth
	}
	s.active = s.active && blind && roomy && s.widened < scoutRange
	if !s.active {
		return 1, false
	}
	short := max(firstAtZero/floats.Max(reach), 1)
	factor = clamp(short, scoutGrowth, math.Pow(scoutGrowth, float64(1+s.rounds/2)))
	s.widened *= max(factor/short, 1)
	s.rounds++
	return factor, true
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
	excess := ownSpread(probes) > clearRise*n.bulk || math.Abs(probes.Mean-centre) > clearRise*n.bulk
	m.epoch.shared = clearRise*ownSpread(probes) < n.bulk
	if excess || m.epoch.shared {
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
	c.Count(&s.rounds)
	c.Float(&s.widened, &s.hunted)
}
