package sa

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/minimize"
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
// Above 20 dimensions the quadratic is diagonal, and takes O(d) time and memory.
// Result.Tuning names the model in use.
//
// A step is one evaluation, X is the point to evaluate next, and an observation
// is a vector that holds the objective's value there, and then any constraints'.
type Minimizer struct{ automatic }

// NewMinimizer returns the process that starts at x0. cfg must have no
// Schedule. The objective may be nil if the caller supplies the values,
// through Update or Tell.
func NewMinimizer(f Objective, x0 mat.Vector, cfg Config) (*Minimizer, error) {
	return newMinimizer(func(dim int) func() ledger.Caller { return f.hire(dim, checkModerate) }, nil, x0, cfg)
}

func newMinimizer(hire func(dim int) func() ledger.Caller, limits []Constraint, x0 mat.Vector, cfg Config) (*Minimizer, error) {
	if !isNil(cfg.Target) {
		return nil, errTargetMinimum
	}
	if cfg.Slope != UnknownSlope {
		return nil, invalid("Config.Slope applies to root finding, not to an Objective")
	}
	p := new(Minimizer)
	if err := p.init("Minimize", x0, cfg); err != nil {
		return nil, err
	}
	if p.limits = limits; limits != nil {
		if p.ledger.Dim > minimize.MaxFullDim {
			return nil, invalid("measured constraints need at most %d coordinates, not %d", minimize.MaxFullDim, p.ledger.Dim)
		}
		p.name = fmt.Sprintf("Minimize subject to %v", limits) // which a checkpoint must match
	}
	p.ledger.Hire, p.ledger.Width = hire(p.ledger.Dim), 1+len(limits)
	build := func(q auto.Problem) auto.Method { return minimize.New(q, len(limits)) }
	if err := p.start(build, cfg.History); err != nil {
		return nil, err
	}
	return p, nil
}
