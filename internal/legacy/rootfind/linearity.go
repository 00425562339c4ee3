package rootfind

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// linearity watches for a root at which the Jacobian vanishes, as that of x³
// does. Probes of any one width see a slope there, which would give a false
// interval. But that slope keeps changing, and grows fast with the width.
type linearity struct {
	checks    int
	wide      bool // the current check is much wider, and is not pooled
	suspicion int  // checks that must pass before there is an interval again
}

// plan returns the factor for the width of the next check.
func (l *linearity) plan(dim, spent int, smooth bool) float64 {
	if l.wide = spent > watchFrom(dim) && !smooth && l.checks%4 == 0; spent > watchFrom(dim) {
		l.checks++
	}
	if l.wide {
		return stretch(dim)
	}
	return 1
}

// A bracket makes it safe to look earlier and farther in one dimension.
func watchFrom(dim int) int { return min(600*dim*dim, 2000) }

func stretch(dim int) float64 {
	if dim == 1 {
		return 3
	}
	return 2
}

// compareSlopes holds the latest check against the pooled Jacobian.
func (m *newton) compareSlopes() {
	l, d := &m.pool.linearity, float64(m.dim)
	frame := linalg.Inverse(m.probes.basis())
	if l.suspicion = max(l.suspicion-1, 0); frame == nil || m.spent < watchFrom(m.dim) {
		return
	}
	undo := linalg.Mul(frame, m.pool.inverse)
	ratio := linalg.Mul(undo, m.probes.response()).Trace() / d
	se := math.Sqrt(linalg.Sandwich(undo, m.probes.noise()).Trace()/d+m.poolDoubt()*min(ratio*ratio, 1)) / d
	if ratio > 0.9*stretch(m.dim) && ratio > 1+3*se || m.pool.smooth && ratio < 0.4 && ratio < 1-10*se {
		l.suspicion = 5
	}
}

func (l *linearity) state(c *codec.Codec) {
	c.Count(&l.checks, &l.suspicion)
	c.Bool(&l.wide)
}
