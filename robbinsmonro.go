package sa

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
)

// RobbinsMonro is the [Process] that solves R(x) = b by the recursion
//
//	y_t = R(x_{t-1}) + ξ_t
//	x_t = Π( x_{t-1} − γ_t · A · φ(y_t − b) )
//
// whose parts are the fields of a [Config]. It converges if A·R increases
// through the root; for a decreasing R, use a negative Gain. A step costs O(d)
// and allocates nothing.
type RobbinsMonro struct{ textbook }

// NewRobbinsMonro returns the process that starts at x0. The oracle may be nil
// if the caller supplies the observations, through Update or Tell.
func NewRobbinsMonro(r Oracle, x0 mat.Vector, cfg Config) (*RobbinsMonro, error) {
	if cfg.Maximize {
		return nil, errMaximizeRoot
	}
	if cfg.Workers > 1 && cfg.Batch <= 1 {
		return nil, invalid("Config.Workers needs Config.Batch above 1, since each step waits for the one before")
	}
	p := new(RobbinsMonro)
	if err := p.init("Robbins–Monro", x0, cfg); err != nil {
		return nil, err
	}
	p.design = repeats{&p.textbook}
	p.round.oracle = r
	return p, nil
}

var errMaximizeRoot = invalid("Config.Maximize applies to an Objective, not to root finding")

// update takes one step with the observation in r.y. The new point is built
// beside the old one, so a failure changes nothing.
func (r *recursion) update() error {
	gamma := r.sizes.Size() // γ_t
	if !positive(gamma) {
		return badSize("Config.Schedule", r.steps+1, gamma)
	}
	direction := r.y.data
	if r.shaped {
		if err := r.shape(); err != nil { // φ(y − b)
			return err
		}
		if r.distributed {
			return r.move(r.coordinate(), gamma)
		}
		if r.gain != nil {
			direction = r.gain.times(direction) // A · φ(y − b)
		}
	}
	if !kernel.Step(r.next.data, r.x.data, direction, gamma) { // x − γ_t · A · φ(y − b)
		return r.overflow()
	}
	if r.set != nil {
		if err := r.project(); err != nil { // Π
			return err
		}
	}
	r.x, r.next = r.next, r.x
	r.steps++
	r.pace.note(gamma, direction)
	r.sizes.Advance(&r.y.vec)
	return nil
}

// repeats is the design of Robbins–Monro: the mean of a batch of evaluations
// at the iterate.
type repeats struct{ p *textbook }

func (d repeats) size() int   { return d.p.batch }
func (d repeats) plan() error { return nil }

func (d repeats) point(dst []float64, i int) int {
	copy(dst, d.p.x.data)
	return i
}

func (d repeats) reduce(y, values []float64) {
	clear(y)
	for ; len(values) > 0; values = values[len(y):] {
		floats.Add(y, values[:len(y)])
	}
	floats.Scale(1/float64(d.p.batch), y)
}
