package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/space"
)

// constraint is the linear model of an output that must not be above 0. It is
// elastic: under a multiplier it gives way by that times the square of softness. So
// constraints that are at odds, in truth or by noise, cannot drag the step away.
type constraint struct {
	convex.Cut
	softness float64
}

// programme holds the surfaces of the outputs, for a step of sequential quadratic
// programming. It is empty if there are no constraints.
type programme struct {
	surfaces    []*surface   // nil for an output that has not varied
	constraints []constraint // those whose slopes are seen
	strain      float64      // of the worst model that bears on the step
	// restoring is set if a constraint is clearly broken, and stranded if nothing
	// shows how to mend it.
	restoring, stranded bool
	tight               bool // one is not clearly slack
	ample               bool // the slope of one dwarfs its noise
}

// constrain fits a surface to each output by itself.
func (m *full) constrain(s sample, centre []float64, seen evidence) *programme {
	p := new(programme)
	if len(seen.weights) == 1 {
		return p
	}
	design := newDesign(s, false) // the level matters, so the streams keep their means
	for j, n := range seen.outputs {
		p.surfaces = append(p.surfaces, newSurface(design, s.values(unit(j, len(seen.outputs)), true), n.sd, nil))
	}
	// No constraint pulls on the step with more than a few times the objective's force.
	most := 1.0
	if cost := p.surfaces[0]; cost != nil {
		most = mostMultiplier * (cost.slope().value + cost.slope().se + math.Abs(cost.rise().value))
	}
	for j := 1; j < len(p.surfaces); j++ {
		if p.surfaces[j] != nil {
			m.addConstraint(p, j, s, centre, seen.outputs[j], most)
		} else if s[0].y[j] > 0 {
			p.stranded, p.tight = true, true
		}
	}
	return p
}

// addConstraint adds output j to the programme, if it may bind within the window.
func (m *full) addConstraint(p *programme, j int, s sample, centre []float64, n noise, most float64) {
	surf := p.surfaces[j]
	level, f, q := surf.atCentre(), diagnose(surf, s), newQuadratic(surf)
	broken := level.z() > clearRise
	p.tight = p.tight || level.z() > -clearRise
	// Where the set has pushed the probes to one side, they cannot tell a slope
	// from a curvature, but they do show the fall to the least value.
	var fall measure
	least := make([]float64, m.dim)
	if q != nil {
		least = q.minimum(f.slope.se, region{radius: 1, separate: func(z []float64) *convex.Cut { return m.violated(z, centre) }}).z
		fall = surf.change(least)
	}
	if q == nil || !f.visible() && !(fall.z() < -clearRise) {
		p.stranded = p.stranded || broken
		return
	}
	size := f.slope.value
	if !(level.value+size+math.Abs(f.rise.value) > 0 && size > 0) {
		return
	}
	// A broken constraint is asked to mend no more than the window allows.
	aim := max(-level.value, min(floats.Dot(q.slope, least), 0))
	give := max(-aim, level.se, resolution*size) / size
	cut := convex.Cut{Normal: floats.ScaleTo(make([]float64, m.dim), 1/size, q.slope), Offset: aim / size, Tag: j}
	p.constraints = append(p.constraints, constraint{cut, math.Sqrt(give / most)})
	p.restoring, p.ample = p.restoring || broken, p.ample || size > ampleSlope*n.sd
	p.strain = max(p.strain, f.misfitOf(surf.sd, n.sd, 0))
}

// lagrangian returns the slope of the merit at other multipliers, or at none if they
// are nil. q models the merit at the given weights.
func (p *programme) lagrangian(q *quadratic, weights, multipliers []float64) []float64 {
	slope := slices.Clone(q.slope)
	for j := 1; j < len(p.surfaces); j++ {
		change := -weights[j]
		if multipliers != nil {
			change += multipliers[j-1]
		}
		if p.surfaces[j] != nil {
			floats.AddScaled(slope, change, p.surfaces[j].of(linear))
		}
	}
	return slope
}

// objective returns q with the slope of the objective in place of the merit's. Its
// curvature stays that of the Lagrangian.
func (p *programme) objective(q *quadratic, weights []float64) *quadratic {
	plain := *q
	plain.slope = p.lagrangian(q, weights, nil)
	return &plain
}

// urges reports whether the outputs call for a step. The merit cannot tell: it has
// no slope at the old multipliers, and need have no rise.
func (p *programme) urges(s solution) bool {
	sloped := len(p.surfaces) > 0 && p.surfaces[0] != nil && p.surfaces[0].slope().z() > significant
	return p.restoring || sloped || slices.ContainsFunc(s.active, func(c convex.Cut) bool { return c.Tag > 0 })
}

// effects returns what a step does to each output, and its multipliers.
func (p *programme) effects(s solution) (changes []measure, multipliers []float64) {
	if len(p.surfaces) == 0 {
		return nil, nil
	}
	changes, multipliers = make([]measure, len(p.surfaces)), make([]float64, len(p.surfaces)-1)
	for j, surf := range p.surfaces {
		if surf != nil {
			changes[j] = measure{surf.change(s.z).value, aimResolution * surf.slope().value}
		}
	}
	for _, cut := range s.active {
		if j := cut.Tag; j > 0 {
			multipliers[j-1] = min(cut.Multiplier/p.surfaces[j].slope().value, space.MaxWidth)
		}
	}
	return changes, multipliers
}
