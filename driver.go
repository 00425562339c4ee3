package sa

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

const unlimited = math.MaxInt

// driver is what Run needs of a process.
type driver interface {
	Steps() int
	Evaluations() int
	StepCost() int
	Estimate() mat.Vector

	// advance makes at least one evaluation, and keeps within the job's limits,
	// which must allow a step.
	advance(j job) error
	// lose records that the evaluation at X gave no value.
	lose(cause error) error
	traits() traits
	// span returns the step counts at the last two changes of the estimate.
	span() (from, to int)
	errors() infer.Errors
	// describe adds to res what only this kind of process knows.
	describe(res *Result)
	// check returns an error if the process or its estimate has blown up.
	check(estimate []float64) error
	state(c *codec.Codec)
}

// job bounds one advance.
type job struct {
	ctx                context.Context
	steps, evaluations int
	room               int       // evaluations that the whole run can still take
	pause              time.Time // unless zero, when to return for a save, even within a step
}

// traits is what never changes about a process.
type traits struct {
	account    *account // nil unless it is built in, or embeds one that is
	callable   error    // nil if it has a function to call
	intervals  bool
	selfTuning bool
	width      int // of an observation
	stride     int // steps between calls of an observer
}

// builtIn is one of this package's processes, or a struct that embeds one.
type builtIn interface {
	// core returns the built-in process, and its driver if a constructor made it.
	core() (Process, driver)
}

func (p *RobbinsMonro) core() (Process, driver) {
	if p == nil || p.design == nil {
		return p, nil
	}
	return p, &p.textbook
}

func (p *KieferWolfowitz) core() (Process, driver) {
	if p == nil || p.design == nil {
		return p, nil
	}
	return p, &p.textbook
}

func (p *PolyakRuppert) core() (Process, driver) {
	if p == nil || p.inner == nil {
		return p, nil
	}
	return p, p
}

func (p *RootFinder) core() (Process, driver) {
	if p == nil || p.method == nil {
		return p, nil
	}
	return p, &p.automatic
}

func (p *Minimizer) core() (Process, driver) {
	if p == nil || p.method == nil {
		return p, nil
	}
	return p, &p.automatic
}

// drive returns the driver of p. A user's type that embeds a built-in one is
// driven through its own methods.
func drive(p Process) (driver, error) {
	if isNil(p) {
		return nil, invalid("the process is nil")
	}
	b, ok := p.(builtIn)
	if !ok {
		return newCustom(p, nil)
	}
	switch self, d := b.core(); {
	case self != p:
		return newCustom(p, d)
	case d == nil:
		return nil, invalid("the %T was not made by its constructor", p)
	default:
		return d, nil
	}
}
