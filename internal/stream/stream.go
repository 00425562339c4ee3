// Package stream derives independent random streams from one seed and a
// position, so that no generator state has to be shared or saved.
//
// Checkpoints depend on these exact values: they must never change.
package stream

import "math/rand/v2"

// Purpose separates the streams that one seed gives for different uses.
type Purpose uint64

// The purposes.
const (
	Evaluation Purpose = iota // handed to the user's callback
	Direction                 // probe directions
	Coordinate                // the coordinate of a distributed update
	Rows                      // the order of a data set
	Repeat                    // an evaluation that is made again, afresh
)

const golden = 0x9e3779b97f4a7c15

// Source is a SplitMix64 generator and a math/rand/v2 Source.
type Source struct {
	state uint64
	raw   bool // state has yet to be mixed, which an unused stream is spared
}

// Seek moves to the start of the stream at position.
func (s *Source) Seek(seed uint64, p Purpose, position uint64) {
	s.state, s.raw = (seed^uint64(p)*0xd1342543de82ef95)+position*golden, true
}

// Uint64 returns the next word.
func (s *Source) Uint64() uint64 {
	if s.raw {
		s.state, s.raw = mix(s.state), false
	}
	s.state += golden
	return mix(s.state)
}

// Picker draws from one stream after another, without allocating.
type Picker struct {
	src Source
	rng *rand.Rand
}

// At returns the generator at the start of the stream at position.
func (p *Picker) At(seed uint64, purpose Purpose, position uint64) *rand.Rand {
	if p.rng == nil {
		p.rng = rand.New(&p.src)
	}
	p.src.Seek(seed, purpose, position)
	return p.rng
}

// Replay returns the Source whose first word is first. One word therefore
// carries a whole stream to another machine.
func Replay(first uint64) *Source {
	z := first
	z = (z ^ z>>31 ^ z>>62) * 0x319642b2d24d8ec3
	z = (z ^ z>>27 ^ z>>54) * 0x96de1b173f119089
	return &Source{state: (z ^ z>>30 ^ z>>60) - golden}
}

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
