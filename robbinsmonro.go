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
// and allocates nothing. With Config.AdaGrad or LocalClocks each coordinate has
// its own γ_t, and with Config.L1 or L2 a proximal map comes before Π.
type RobbinsMonro struct{ textbook }

// NewRobbinsMonro returns the process that starts at x0. The oracle may be nil
// if the caller supplies the observations, through Update or Tell.
func NewRobbinsMonro(r Oracle, x0 mat.Vector, cfg Config) (*RobbinsMonro, error) {
	if cfg.Maximize {
		return nil, errMaximizeRoot
	}
	if cfg.Workers > 1 && cfg.Batch <= 1 {
		return nil, errWorkersNeedBatch
	}
	p := new(RobbinsMonro)
	if err := p.init("Robbins–Monro", x0, cfg); err != nil {
		return nil, err
	}
	p.design, p.oracle = repeats{&p.recursion}, r
	p.ledger.Hire = r.hire(p.ledger.Dim, checkFinite)
	return p, nil
}

var (
	errMaximizeRoot     = invalid("Config.Maximize applies to an Objective, not to root finding")
	errWorkersNeedBatch = invalid("Config.Workers needs Config.Batch above 1, since each step waits for the one before")
)

// update takes one step with the observation y, which is r.y unless on lists the
// coordinates that its elements belong to. A failure changes nothing.
func (r *recursion) update(y []float64, on []int, others rest) (err error) {
	gamma := r.sizes.Size() // γ_t
	if !positive(gamma) {
		return badSize("Config.Schedule", r.steps+1, gamma)
	}
	if r.target != nil || r.transform != nil {
		if y, err = r.shape(y, on); err != nil { // φ(y − b)
			return err
		}
	}
	direction := y
	if !r.gain.identity() {
		direction = r.gain.times(y, on) // A · φ(y − b)
	}
	if on != nil || r.distributed || r.separate {
		return r.stepEach(gamma, direction, y, on, others) // the lines below, for one coordinate at a time
	}
	if !kernel.Step(r.next.data, r.x.data, direction, gamma) { // x − γ_t · A · φ(y − b)
		return r.overflow(y, nil)
	}
	if err := r.accept(); err != nil { // Π(…)
		return err
	}
	r.steps++
	r.pace.note(gamma, direction)
	r.sizes.Advance(&r.y.vec)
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
