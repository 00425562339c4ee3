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

// coordinate returns the one that the next distributed step changes.
func (r *recursion) coordinate() int {
	return r.picker.at(*r.seed, stream.Coordinate, uint64(r.steps)).IntN(len(r.x.data))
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
	p.round.close()
	return nil
}

func (r *recursion) updateCoordinate(i int, y float64) error {
	step := r.steps + 1
	switch {
	case i < 0 || i >= len(r.x.data):
		return invalid("coordinate %d is outside [0, %d)", i, len(r.x.data))
	case r.gain.mixes():
		return errMixingGain
	case !finite(y):
		return failure(ErrNonFinite, step, "the measurement of coordinate %d is %v", i, y)
	}
	gamma := r.sizes.Size()
	if !positive(gamma) {
		return badSize("Config.Schedule", step, gamma)
	}
	if r.target != nil {
		y -= r.target[i]
	}
	r.y, r.single = r.single, r.y
	defer func() {
		r.y.data[i] = 0
		if r.transform != nil {
			clear(r.y.data)
		}
		r.y, r.single = r.single, r.y
	}()
	r.y.data[i] = y
	if err := r.applyTransform(); err != nil {
		return err
	}
	return r.move(i, gamma)
}

var errMixingGain = invalid("a step that observes one coordinate needs a diagonal Config.Gain")

// move is the update for coordinate i alone, with φ(y − b) in r.y.
func (r *recursion) move(i int, gamma float64) error {
	direction := r.gain.element(i, r.y.data)
	v := r.x.data[i] - gamma*direction
	if !finite(v) {
		return r.overflow()
	}
	if !r.set.IsBox() {
		copy(r.next.data, r.x.data)
		r.next.data[i] = v
		if err := r.project(); err != nil {
			return err
		}
		r.x, r.next = r.next, r.x
	} else if r.x.data[i] = r.set.Clamp(i, v); r.x.data[i] != v {
		r.projected = r.steps + 1
	}
	r.steps++
	r.pace.noteCoordinate(gamma, direction)
	advanceCoordinate(r.sizes, &r.y.vec, i)
	return nil
}
