package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// constraint is the model of an output that must not be above 0.
type constraint struct {
	output int
	slope  []float64
	// aim is the most that a step may add to it. If it is broken that is negative,
	// but no more so than the window allows.
	aim float64
}

// cut returns the half-space that asks for the given share of a negative aim.
func (c constraint) cut(share float64) *convex.Cut {
	size := floats.Norm(c.slope, 2)
	return &convex.Cut{Normal: floats.ScaleTo(make([]float64, len(c.slope)), 1/size, c.slope), Offset: max(c.aim, share*c.aim) / size, Tag: c.output}
}

// programme holds the surfaces of the outputs, for a step of sequential
// quadratic programming.
type programme struct {
	surfaces    []*surface   // nil for an output that has not varied
	constraints []constraint // those whose slopes are seen
	strain      float64      // of the worst model that bears on the step
	// restoring is set if a constraint is clearly broken, and blind if nothing
	// shows how to mend it.
	restoring, blind bool
	tight            bool // one is not clearly slack
	ample            bool // the slope of one dwarfs its noise
}

// constrain fits a surface to each output by itself.
func (m *full) constrain(s sample, centre []float64, l *limits) *programme {
	p := new(programme)
	if !l.any() {
		return p
	}
	design := s.design(false) // the constant matters, so the streams keep their means
	for j := range l.weights {
		y, mean := s.values(unit(j, len(l.weights)))
		surf := newSurface(s, design, s.weigh(y, false), 0, l.noise(j).sd())
		if p.surfaces = append(p.surfaces, surf); j == 0 {
			continue
		}
		if surf == nil {
			p.blind, p.tight = p.blind || mean > 0, p.tight || mean > 0
			continue
		}
		level := surf.combine(terms(make([]float64, m.dim)))
		level.value += mean
		p.tight = p.tight || level.z() > -clearRise
		f, q := surf.diagnose(s), newQuadratic(surf)
		// Where the set has pushed the probes to one side, they cannot tell a slope
		// from a curvature, but they do show the fall to the least value.
		var fall measure
		least := make([]float64, m.dim)
		if q != nil {
			least = q.minimum(f.slope.se, func(z []float64) *convex.Cut { return m.violated(z, centre) }).z
			fall = surf.change(least)
		}
		if q == nil || !f.visible() && !(fall.z() < -clearRise) {
			p.blind = p.blind || level.z() > clearRise
			continue
		}
		c := constraint{output: j, slope: q.slope, aim: -level.value}
		if level.value > 0 {
			// What noise alone promises is not worth giving up the objective for.
			c.aim = max(c.aim, restoringShare*min(floats.Dot(q.slope, least), 0)+faintRise*fall.se)
			p.restoring = p.restoring || level.z() > clearRise
		}
		if level.value+f.slope.value+math.Abs(f.rise.value) > 0 && f.slope.value > 0 { // it may bind within the window
			f.length, p.ample = 1, p.ample || f.slope.value > ampleSlope*l.noise(j).sd()
			f.misfit = f.misfitOf(surf.sd, l.noise(j))
			p.constraints, p.strain = append(p.constraints, c), max(p.strain, f.misfit)
		}
	}
	return p
}

func unit(j, n int) []float64 {
	v := make([]float64, n)
	v[j] = 1
	return v
}

// objective returns q, which models the merit at the given weights, with the
// slope of the objective in place of the merit's. Its curvature stays that of
// the Lagrangian.
func (p *programme) objective(q *quadratic, weights []float64) *quadratic {
	plain := *q
	for j, surf := range p.surfaces {
		if j > 0 && surf != nil {
			plain.slope = linalg.Along(plain.slope, -weights[j], surf.of(linear))
		}
	}
	return &plain
}

// separate returns a cut between z and the constraints, or nil if it meets them.
func (p *programme) separate(z []float64, share float64) *convex.Cut {
	for _, c := range p.constraints {
		if cut := c.cut(share); floats.Dot(cut.Normal, z) > cut.Offset+feasibility {
			return cut
		}
	}
	return nil
}

// conclude adds to f what the solution means for the outputs.
func (p *programme) conclude(f *fit, s solution) {
	if len(p.surfaces) == 0 {
		return
	}
	f.multipliers, f.changes = make([]float64, len(p.surfaces)-1), make([]measure, len(p.surfaces))
	// Where the limits cannot be met, the multipliers grow without end.
	moves, most := p.restoring, farthest
	if cost := p.surfaces[0]; cost != nil {
		slope := cost.norm(linear)
		moves = moves || slope.z() > significant
		most = mostMultiplier * (slope.value + slope.se + math.Abs(cost.rise().value))
	}
	for _, cut := range s.active {
		if j := cut.Tag; j > 0 {
			f.multipliers[j-1], moves = min(min(cut.Multiplier, most)/floats.Norm(p.surfaces[j].of(linear), 2), farthest), true
		}
	}
	for j, surf := range p.surfaces {
		if surf != nil {
			f.changes[j] = measure{surf.change(s.z).value, aimResolution * floats.Norm(surf.of(linear), 2)}
		}
	}
	f.ample = p.ample
	// The merit has no slope at the old multipliers, and need have no rise.
	f.trusted = !p.blind && (f.trusted || f.dip <= clearDip && moves)
}
