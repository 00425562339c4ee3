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
// coordinate's observation. It serves agents that each measure their own
// coordinate, and costs O(1) unless there is a Transform or a Projection other
// than a Box. The Gain must be diagonal.
func (p *RobbinsMonro) UpdateCoordinate(i int, y float64) error {
	if p.design == nil {
		return errUnmade
	}
	if err := p.updateCoordinate(i, y); err != nil {
		return err
	}
	p.used()
	return nil
}

func (r *recursion) updateCoordinate(i int, y float64) error {
	switch {
	case i < 0 || i >= len(r.x.data):
		return invalid("coordinate %d is outside [0, %d)", i, len(r.x.data))
	case r.gain.mixes():
		return errMixingGain
	case !finite(y):
		return r.explain(badValue{i, y})
	}
	r.y, r.single = r.single, r.y
	defer func() {
		r.y.data[i] = 0
		if r.transform != nil {
			clear(r.y.data)
		}
		r.y, r.single = r.single, r.y
	}()
	r.y.data[i], r.one[0] = y, i
	return r.update(r.one[:])
}

var errMixingGain = invalid("a step that observes one coordinate needs a diagonal Config.Gain")
