// Package recursion holds the state of the Robbins–Monro recursion, and each
// operation of its step, on slices. The step itself, which calls them in order,
// is in package sa's robbinsmonro.go.
//
// An operation takes the observation y and the list on of the coordinates that
// y's elements belong to. A nil list means all of them, and y is then Y.Data.
package recursion

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/internal/vec"
)

// Parts are the parts of a recursion. The caller has checked them one by one.
type Parts struct {
	Start  []float64   // feasible
	Set    *convex.Set // nil for the whole space
	Sizes  Sequence
	Target []float64 // nil for zero
	Gain   Gain

	// Transform is nil for none. It is Blind if it ignores the positions of the
	// elements and keeps zeros, so that it need not see a whole vector.
	Transform Transform
	Blind     bool

	Distributed, AdaGrad, LocalClocks bool
	L1, L2, Momentum, Forgetting      float64
}

// Recursion is the state of x_t = Π( x_{t-1} − γ_t · A · φ(y_t − b) ).
type Recursion struct {
	// X is the iterate, Next is room for the one after it, and Y is room for a
	// whole observation. X and Next may trade places in a step.
	X, Next, Y *vec.Buffer
	Set        *convex.Set
	Gain       Gain
	Target     []float64
	Pace       Pace
	// Seed points to the seed from which distributed steps draw their coordinates.
	Seed *uint64

	steps     int
	projected int // the last step that the projection changed, or that L1 ended at zero

	sizes       Sequence
	formula     *Formula    // sizes, if they depend on t alone
	calibrated  *Calibrated // sizes, if they are
	transform   Transform
	blind       bool
	distributed bool
	picker      stream.Picker
	momentum    *fading // nil unless in use

	// These parts treat each coordinate separately, and are nil unless in use.
	squares  adaGrad
	rms      *rmsProp // in place of squares, under forgetting
	clocks   *clocks  // which then also serves as sizes
	penalty  *penalty
	separate bool // whether any is in use

	// Scratch for steps in some of the coordinates.
	spread *vec.Buffer // their observation in full; zero between steps
	few    []float64   // their observation, shaped
	each   []float64   // their step sizes
	listed []int       // a copy of their list
	fewVec mat.VecDense
	drawn  [1]int
	all    []int // 0 … d−1, if separate
}

// Init sets r to the start of the recursion.
func (r *Recursion) Init(p Parts) (err error) {
	dim := len(p.Start)
	*r = Recursion{
		X: vec.NewBuffer(dim), Next: vec.NewBuffer(dim), Y: vec.NewBuffer(dim), spread: vec.NewBuffer(dim), listed: []int{},
		Set: p.Set, Gain: p.Gain, Target: p.Target, Pace: Pace{Start: p.Start},
		sizes: p.Sizes, transform: p.Transform, blind: p.Blind, distributed: p.Distributed,
		separate: p.AdaGrad || p.LocalClocks || p.L1 != 0 || p.L2 != 0,
	}
	copy(r.X.Data, p.Start)
	if r.momentum, err = newFading("Config.Momentum", p.Momentum, dim); err != nil {
		return err
	}
	if p.Forgetting != 0 && !p.AdaGrad {
		return fail.Invalid("Config.Forgetting needs Config.AdaGrad, whose sums of squares it turns into moving averages")
	}
	r.calibrated, _ = p.Sizes.(*Calibrated)
	if r.calibrated != nil && p.AdaGrad {
		return fail.Invalid("Config.AdaGrad sets the length of the first step itself; in place of a Calibrated schedule, use one that starts at that length")
	}
	if r.separate {
		if err := r.initSeparate(p); err != nil {
			return err
		}
	}
	r.formula, _ = r.sizes.(*Formula)
	return nil
}

func (r *Recursion) initSeparate(p Parts) (err error) {
	const need = "Config.AdaGrad, LocalClocks, L1 and L2 treat each coordinate on its own, so they need "
	switch {
	case r.Gain.Mixes():
		return fail.Invalid(need + "a diagonal Config.Gain")
	case !r.Set.IsBox():
		return fail.Invalid(need + "a Box as the Projection; on any other set the iterate would rest at the wrong point")
	}
	dim := len(p.Start)
	r.all = make([]int, dim)
	for i := range r.all {
		r.all[i] = i
	}
	if p.AdaGrad {
		recent, err := newFading("Config.Forgetting", p.Forgetting, dim)
		switch {
		case err != nil:
			return err
		case recent != nil:
			r.rms = &rmsProp{squares: recent, lost: make([]float64, dim)}
		default:
			r.squares = newAdaGrad(dim)
		}
		r.Pace.Speed = r.Gain.largest // AdaGrad's steps are this long, however small y is
	}
	if p.LocalClocks {
		if r.clocks, err = newClocks(r.sizes, dim); err != nil {
			return err
		}
		r.sizes = r.clocks
	}
	r.penalty, err = newPenalty(p.L1, p.L2, p.Start)
	return err
}

// Steps returns the number of steps taken.
func (r *Recursion) Steps() int { return r.steps }

// Projected returns the last step that the projection changed, or in which L1
// left a coordinate at zero.
func (r *Recursion) Projected() int { return r.projected }

// Distributed reports whether each step changes one coordinate, which is drawn.
func (r *Recursion) Distributed() bool { return r.distributed }

// Sizes returns the sequence of step sizes.
func (r *Recursion) Sizes() Sequence { return r.sizes }

// Bare returns the step sizes if a step is x − γ_t·y and nothing else, with γ_t
// from a built-in formula. Otherwise it returns nil.
func (r *Recursion) Bare() *Formula {
	hasParts := r.Shapes() || !r.Gain.Identity() || r.Chooses() || r.Set != nil || r.momentum != nil
	if hasParts || r.formula == nil || r.formula.own != nil {
		return nil
	}
	return r.formula
}

// Jump takes a step to Next, for a method that has a rule of its own.
func (r *Recursion) Jump() {
	r.X, r.Next = r.Next, r.X
	r.steps++
}

// SignChanges returns the number that Kesten's rule has counted.
func (r *Recursion) SignChanges() int {
	if k, ok := r.base().(Kesten); ok {
		return k.SignChanges()
	}
	if r.clocks != nil {
		return r.clocks.changes
	}
	return 0
}

// base returns the step sizes before any calibration.
func (r *Recursion) base() Sequence {
	if r.calibrated != nil {
		return r.calibrated.base
	}
	return r.sizes
}

// State lists the fields for a checkpoint.
func (r *Recursion) State(c *codec.Codec) {
	c.Count(&r.steps, &r.projected)
	c.Finite(r.X.Data)
	r.Pace.State(c)
	c.Part("schedule", r.sizes)
	c.Feature("Momentum", r.momentum != nil, r.momentum.state)
	c.Feature("Forgetting", r.rms != nil, r.rms.state)
	r.squares.state(c)
	r.penalty.state(c, r.steps)
	resume.CheckFeasible(c, r.Set, r.X.Data)
}
