package sa

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/minimize"
	"github.com/sa/sa/internal/selftune"
	"github.com/sa/sa/internal/space"
)

// Minimize finds a local minimum of a function from its noisy values, with
// nothing to tune. With Config.Maximize it finds a maximum. It is [Run] on a
// [Minimizer].
//
// If cfg has a Schedule, it tunes nothing, and runs [KieferWolfowitz] with
// that schedule and central differences of width t^(-1/3), under plain
// [PolyakRuppert] averaging.
func Minimize(ctx context.Context, f Objective, x0 mat.Vector, cfg Config, s Settings) (*Result, error) {
	if cfg.Schedule != nil {
		p, err := NewKieferWolfowitz(f, x0, Differences{Width: Power{Gain: 1, Decay: 1.0 / 3}}, cfg)
		if err != nil {
			return nil, err
		}
		return runAveraged(ctx, p, s)
	}
	p, err := NewMinimizer(f, x0, cfg)
	if err != nil {
		return nil, err
	}
	return Run(ctx, p, s)
}

// Minimizer is the [Process] behind [Minimize] and [MinimizeSubjectTo]. It is a
// trust-region method: it fits a quadratic to the values in a window, steps to
// its minimum, and makes the window as wide as the fit allows. A step that is
// seen to go uphill is taken back. It never evaluates outside the feasible set.
//
// Above 20 dimensions it is a limited-memory BFGS method, in O(d) time and memory.
// Result.Tuning names the model in use.
//
// A step is one evaluation, X is the point to evaluate next, and an observation
// is a vector that holds the objective's value there, and then any constraints'.
type Minimizer struct{ automatic }

// NewMinimizer returns the process that starts at x0. cfg must have no
// Schedule. The objective may be nil if the caller supplies the values,
// through Update or Tell.
func NewMinimizer(f Objective, x0 mat.Vector, cfg Config) (*Minimizer, error) {
	hire := func(dim int) drive.Hire { return drive.Objective(f, dim, selftune.CheckModerate) }
	return newMinimizer(hire, nil, x0, cfg)
}

func newMinimizer(hire func(dim int) drive.Hire, limits []Constraint, x0 mat.Vector, cfg Config) (*Minimizer, error) {
	p := new(Minimizer)
	if err := p.init(minimizer, "Minimize", x0, cfg); err != nil {
		return nil, err
	}
	e := &p.engine
	if size := floats.Norm(e.Problem.Start, math.Inf(1)); size > space.MaxWidth {
		return nil, fail.Invalid("the start reaches %.2g, which is too large to work with; rescale x", size)
	}
	for _, l := range limits {
		e.Limits = append(e.Limits, drive.Limit{Sign: l.sign, Bound: l.bound})
	}
	if limits != nil {
		if e.Ledger.Dim > minimize.MaxFullDim {
			return nil, fail.Invalid("measured constraints need at most %d coordinates, not %d", minimize.MaxFullDim, e.Ledger.Dim)
		}
		e.Name = fmt.Sprintf("Minimize subject to %v", limits) // which a checkpoint must match
	}
	e.Ledger.Hire, e.Ledger.Width = hire(e.Ledger.Dim), 1+len(limits)
	build := func(q auto.Problem) auto.Method { return minimize.New(q, len(limits)) }
	if err := p.start(build, cfg.History); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Minimizer) core() (Process, drive.Driver) {
	if p == nil || !p.engine.Made() {
		return p, nil
	}
	return p, &p.engine
}
