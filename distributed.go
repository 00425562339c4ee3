package sa

import (
	"math/rand/v2"

	"github.com/sa/sa/internal/stream"
)

// picker draws from the streams of a seed that serve one purpose.
type picker struct {
	src stream.Source
	rng *rand.Rand
}

// at returns the generator at the start of the stream at position.
func (p *picker) at(seed uint64, purpose stream.Purpose, position uint64) *rand.Rand {
	if p.rng == nil {
		p.rng = rand.New(&p.src)
	}
	p.src.Seek(seed, purpose, position)
	return p.rng
}

// draw returns the one coordinate that the next distributed step changes.
func (r *recursion) draw() []int {
	r.one[0] = r.picker.at(*r.seed, stream.Coordinate, uint64(r.steps)).IntN(len(r.x.data))
	return r.one[:]
}

// UpdateCoordinate takes one step in coordinate i alone, with y as that
// coordinate's observation. It serves Q-learning, and agents that each measure
// their own coordinate; see Config.LocalClocks. The Gain must be diagonal. It
// costs O(1), except with a Projection other than a Box or a user's Transform.
func (p *RobbinsMonro) UpdateCoordinate(i int, y float64) error {
	switch {
	case p.design == nil:
		return errUnmade
	case uint(i) >= uint(len(p.x.data)):
		return badCoordinate(i, len(p.x.data))
	case p.gain.mixes():
		return errMixingGain
	}
	if err := p.update([]float64{y}, []int{i}, unobserved); err != nil {
		return err
	}
	p.used()
	return nil
}

func badCoordinate(i, dim int) error { return invalid("coordinate %d is outside [0, %d)", i, dim) }

var errMixingGain = invalid("a step that observes only some coordinates needs a diagonal Config.Gain")
