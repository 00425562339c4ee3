package sa

import (
	"math"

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
	p.design, p.oracle = repeats{&p.recursion}, r
	p.ledger.Hire = r.hire(p.ledger.Dim, checkFinite)
	return p, nil
}

var errMaximizeRoot = invalid("Config.Maximize applies to an Objective, not to root finding")

// update takes one step with the observation in r.y, in the given coordinates
// or else in all. The new point is built beside the old one, so a failure
// changes nothing.
func (r *recursion) update(on []int) error {
	gamma := r.sizes.Size() // γ_t
	if !positive(gamma) {
		return badSize("Config.Schedule", r.steps+1, gamma)
	}
	if err := r.shape(on); err != nil { // y ← φ(y − b)
		return err
	}
	if on == nil && r.distributed {
		on = r.draw()
	}
	direction := r.gain.times(r.y.data, on) // A · y
	next := r.next.data[:len(direction)]
	if !kernel.Step(next, r.current(on), direction, gamma) { // x − γ_t · A · y
		return r.overflow()
	}
	if err := r.accept(next, on); err != nil { // x ← Π(…)
		return err
	}
	r.steps++
	r.pace.note(gamma, direction)
	advanceOn(r.sizes, &r.y.vec, on)
	return nil
}

// repeats is the design of Robbins–Monro: the mean of a batch of evaluations
// at the iterate.
type repeats struct{ r *recursion }

func (repeats) each() int   { return 1 }
func (repeats) plan() error { return nil }

func (d repeats) point(dst []float64, i int) int {
	copy(dst, d.r.x.data)
	return i
}

func (repeats) add(y []float64, _ int, value []float64) bool {
	if math.IsNaN(value[0]) {
		return false
	}
	floats.Add(y, value)
	return true
}

func (repeats) divide(y []float64, n int) { floats.Scale(1/float64(n), y) }
