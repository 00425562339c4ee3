package sa

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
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

// Minimizer is the [Process] behind [Minimize]. It measures the noise and each
// coordinate's scale, then takes Newton steps from symmetric probes at two
// widths, and keeps those that prove to help. Its interval allows for the bias
// of the differences. It never evaluates outside the feasible set.
//
// Above 6 dimensions it starts with self-tuned SPSA, in O(d) time and memory,
// and above 64 it keeps to that. Result.Tuning names the method in use.
//
// A step is one evaluation, X is the point to evaluate next, and an
// observation is a vector of length one that holds the objective's value there.
type Minimizer struct{ automatic }

// NewMinimizer returns the process that starts at x0. cfg must have no
// Schedule. The objective may be nil if the caller supplies the values,
// through Update or Tell.
func NewMinimizer(f Objective, x0 mat.Vector, cfg Config) (*Minimizer, error) {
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
	p.ledger.Hire, p.ledger.Width = f.hire(p.ledger.Dim, checkModerate), 1
	build := func(q auto.Problem) auto.Method { return minimize.New(q) }
	if err := p.start(build, cfg.History); err != nil {
		return nil, err
	}
	return p, nil
}
