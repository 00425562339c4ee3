package sa

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/recursion"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/textbook"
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
// Config.Momentum replaces A · φ(y_t − b) by its moving average.
type RobbinsMonro struct{ stepper }

// NewRobbinsMonro returns the process that starts at x0. The oracle may be nil
// if the caller supplies the observations, through Update or Tell.
func NewRobbinsMonro(r Oracle, x0 mat.Vector, cfg Config) (*RobbinsMonro, error) {
	if err := cfg.check(robbinsMonro); err != nil {
		return nil, err
	}
	p := new(RobbinsMonro)
	if err := cfg.assemble(&p.engine, "Robbins–Monro", x0, p.step); err != nil {
		return nil, err
	}
	p.engine.Repeat(r)
	return p, nil
}

// step takes one step with the observation y. Its elements belong to the
// coordinates on, or to all if that is nil. A failure changes nothing.
func step(r *recursion.Recursion, y []float64, on []int, extent recursion.Extent) (err error) {
	if r.Shapes() {
		if y, err = r.Shape(y, on); err != nil { // φ(y − b)
			return err
		}
	}
	direction := y
	if !r.Gain.Identity() {
		direction = r.Gain.Times(y, on) // A · φ(y − b)
	}
	if on == nil && r.Chooses() {
		if y, direction, on, extent, err = r.Choose(y, direction); err != nil {
			return err
		}
	}
	direction = r.Smooth(direction, on) // its moving average, under Momentum
	gamma, err := r.Size(on)            // γ_t
	if err != nil {
		return err
	}
	if on == nil {
		err = r.Descend(gamma, direction) // x − γ_t · A · φ(y − b)
	} else {
		err = r.DescendOn(gamma, direction, y, on)
	}
	if err != nil {
		return err
	}
	if r.Penalised() {
		r.Shrink(y, on, extent) // prox(…)
	}
	if r.Set != nil {
		if err := r.Project(on); err != nil { // Π(…)
			return err
		}
	}
	r.Count(gamma) // t ← t + 1
	if r.Remembers() {
		r.Remember(direction, y, on, extent)
	}
	return nil
}

// assemble checks the parts of the recursion, and makes of them a process that
// steps by the rule.
func (cfg *Config) assemble(p *textbook.Process, name string, x0 mat.Vector, rule func() error) (err error) {
	parts := recursion.Parts{
		Transform: cfg.Transform, Blind: isBuiltInTransform(cfg.Transform),
		Distributed: cfg.Distributed, AdaGrad: cfg.AdaGrad, LocalClocks: cfg.LocalClocks,
		L1: cfg.L1, L2: cfg.L2, Momentum: cfg.Momentum, Forgetting: cfg.Forgetting,
	}
	if parts.Start, parts.Set, err = feasible("the start", x0, cfg.Projection); err != nil {
		return err
	}
	dim := len(parts.Start)
	if parts.Sizes, err = startSchedule("Config.Schedule", cfg.Schedule, dim, true); err != nil {
		return err
	}
	if parts.Target, err = cfg.target(dim); err != nil {
		return err
	}
	if parts.Gain, err = recursion.NewGain(cfg.Gain, dim); err != nil {
		return err
	}
	if err := cmp.Or(checkTransform(cfg.Transform), p.Recursion.Init(parts)); err != nil {
		return err
	}
	if err := p.Init(name, cfg.Batch, rule); err != nil {
		return err
	}
	p.Settings.Add("Config.Schedule", describePart(cfg.Schedule))
	p.Settings.Add("Config.Gain", resume.Numbers(parts.Gain.Numbers()))
	p.Settings.Add("Config.Transform", describePart(cfg.Transform))
	if cfg.L1 != 0 || cfg.L2 != 0 {
		p.Settings.Add("Config.L1", fmt.Sprint(cfg.L1))
		p.Settings.Add("Config.L2", fmt.Sprint(cfg.L2))
	}
	if p.Fades() {
		p.Settings.Add("Config.Momentum", fmt.Sprint(cfg.Momentum))
		p.Settings.Add("Config.Forgetting", fmt.Sprint(cfg.Forgetting))
	}
	return cfg.open(&p.Account, dim)
}

// stepper gives RobbinsMonro and KieferWolfowitz their methods. The two differ
// only in how they make an observation.
type stepper struct{ engine textbook.Process }

func (p *stepper) step() error {
	return step(&p.engine.Recursion, p.engine.Y.Data, nil, recursion.Whole)
}

func (p *RobbinsMonro) core() (Process, drive.Driver) {
	if p == nil || !p.engine.Made() {
		return p, nil
	}
	return p, &p.engine
}

// Observe fills y with a fresh observation at X, before Target and Transform.
// It takes no step. An empty y is resized. If too many evaluations were skipped
// to make one, it returns [ErrSkip], and can be called again.
func (p *stepper) Observe(y *mat.VecDense) error { return p.engine.Observe(y) }

// Update takes one step with the observation y, which counts as an evaluation
// unless it came from Observe. Queries that are still unanswered lapse.
func (p *stepper) Update(y mat.Vector) error { return p.engine.Update(y) }

// X returns a copy of the iterate.
func (p *stepper) X() mat.Vector { return p.engine.Iterate() }

// XTo copies the iterate to dst without allocating. An empty dst is resized.
func (p *stepper) XTo(dst *mat.VecDense) error { return p.engine.IterateTo(dst) }

// Estimate returns a copy of the iterate.
func (p *stepper) Estimate() mat.Vector { return p.engine.Iterate() }

// Steps returns the number of steps taken.
func (p *stepper) Steps() int { return p.engine.Steps() }

// Evaluations returns the number of values received or skipped. An evaluation
// that ended in any other error does not count.
func (p *stepper) Evaluations() int { return p.engine.Evaluations() }

// StepCost returns the number of evaluations that the next step needs.
func (p *stepper) StepCost() int { return p.engine.StepCost() }
