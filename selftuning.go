package sa

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/resume"
	"github.com/sa/sa/internal/selftune"
	"github.com/sa/sa/internal/vec"
)

// Slope says how each equation depends on its own coordinate.
type Slope int

// The slopes.
const (
	UnknownSlope Slope = iota
	Increasing
	Decreasing
)

// String returns the slope's name.
func (s Slope) String() string {
	return display.Enum("Slope", int(s), "unknown", "increasing", "decreasing")
}

// A Sample is a measurement of the function at a point.
type Sample struct {
	X mat.Vector
	// Y holds the elements of an observation, or an objective's one value. It
	// is nil if the evaluation failed.
	Y []float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Tuning shows what a self-tuning process has measured and chosen.
type Tuning struct {
	// Method names the algorithm in use, for people to read.
	Method string
	// Widths holds the reach of the probes along each coordinate.
	Widths *mat.VecDense
	// Noise holds the standard deviation of each element of an evaluation.
	Noise *mat.VecDense
	// Gain is the estimated inverse Jacobian or Hessian (of −f when maximising),
	// which can serve as a Config.Gain. It is nil until there is one.
	Gain mat.Matrix
	// Common reports whether shared random numbers were seen to cancel noise.
	Common bool
	// StepBacks counts the values that were NaN or overflowed, and the calls of
	// StepBack.
	StepBacks int

	idle *[]int // a pointer keeps Tuning comparable
}

// Idle returns the coordinates that have made no clear difference to a
// [Minimizer] so far, even while the intervals are withheld. It is empty
// above 20 dimensions.
func (t *Tuning) Idle() []int {
	if t == nil || t.idle == nil {
		return nil
	}
	return *t.idle
}

// hints checks Scale and Slope, and enters them among the settings. It returns a
// copy of the scale, or nil, and the slope's sign, or 0.
func (cfg *Config) hints(settings *resume.Settings, dim int) (scale []float64, sign int, err error) {
	if cfg.Slope < UnknownSlope || cfg.Slope > Decreasing {
		return nil, 0, fail.Invalid("Config.Slope is the unknown %v", cfg.Slope)
	}
	if !vec.IsNil(cfg.Scale) {
		scale, err = vec.OwnScale("Config.Scale", cfg.Scale, dim)
	}
	settings.Add("Config.Scale", resume.Numbers(scale))
	settings.Add("Config.Slope", cfg.Slope.String())
	return scale, [...]int{Increasing: 1, Decreasing: -1}[cfg.Slope], err
}

// automatic gives RootFinder and Minimizer their methods.
type automatic struct{ engine selftune.Process }

// init checks and enters all of cfg but the History. The caller then sets the
// ledger's Hire and Width, and calls start.
func (p *automatic) init(m method, name string, x0 mat.Vector, cfg Config) (err error) {
	if err := cfg.check(m); err != nil {
		return err
	}
	e, q := &p.engine, auto.Problem{Log: cfg.Logger}
	if q.Start, q.Set, err = feasible("the start", x0, cfg.Projection); err != nil {
		return err
	}
	dim := len(q.Start)
	if e.Target, err = cfg.target(dim); err != nil {
		return err
	}
	if selftune.CheckModerate(e.Target) != nil {
		return fail.Invalid("Config.Target is too large to work with; rescale the function")
	}
	if q.Scale, q.Sign, err = cfg.hints(&e.Settings, dim); err != nil {
		return err
	}
	if err := cfg.open(&e.Account, dim); err != nil {
		return err
	}
	q.Seed = e.Ledger.Seed
	e.Name, e.Problem, e.Async, e.Negate = name, q, cfg.Async, cfg.Maximize
	return nil
}

// start checks the history, and starts the method from it.
func (p *automatic) start(build func(auto.Problem) auto.Method, history []Sample) error {
	l := &p.engine.Ledger
	samples := make([]selftune.Sample, len(history))
	for k, s := range history {
		name := fmt.Sprintf("Config.History[%d]", k)
		x, err := vec.OwnFinite(name+".X", s.X, l.Dim)
		switch {
		case err != nil:
			return err
		case s.Y != nil && len(s.Y) != l.Width:
			return fail.Invalid("%s.Y has length %d, want %d", name, len(s.Y), l.Width)
		case selftune.CheckModerate(s.Y) != nil:
			return fail.Invalid("%s.Y holds %v; set it to nil if the evaluation failed", name, s.Y)
		}
		samples[k] = selftune.Sample{X: x, Y: s.Y}
	}
	return p.engine.Start(build, samples)
}

// Observe fills y with a fresh value of the function at X. An empty y is
// resized. If the function returns [ErrSkip], so does Observe, and X moves on.
func (p *automatic) Observe(y *mat.VecDense) error { return p.engine.Observe(y) }

// Update takes y as the function's value at X.
func (p *automatic) Update(y mat.Vector) error { return p.engine.Update(y) }

// X returns a copy of the point at which the next value is wanted. It is
// often a probe, away from the estimate.
func (p *automatic) X() mat.Vector { return p.engine.X() }

// XTo copies X to dst without allocating. An empty dst is resized.
func (p *automatic) XTo(dst *mat.VecDense) error { return p.engine.XTo(dst) }

// Estimate returns the best estimate of the solution.
func (p *automatic) Estimate() mat.Vector { return p.engine.Estimate() }

// Steps returns the number of points that have been evaluated or skipped.
func (p *automatic) Steps() int { return p.engine.Steps() }

// Evaluations returns Steps, plus the calls of Observe that no Update followed.
func (p *automatic) Evaluations() int { return p.engine.Evaluations() }

// StepCost returns 1.
func (p *automatic) StepCost() int { return p.engine.StepCost() }

// StepBack abandons the unanswered queries because they go too far to be
// measured, and plans others nearer to known ground. To give up only one, use
// Skip. It is an error before the first value, and after 24 in a row.
func (p *automatic) StepBack() error { return p.engine.StepBack() }
