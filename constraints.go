package sa

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/selftune"
)

// MinimizeSubjectTo is [Minimize] with constraints that are measured, with
// noise, in the same evaluation as the cost. f sets y[0] to the cost and y[1+j]
// to the quantity whose mean limits[j] bounds. There may be up to 20 coordinates.
//
// Points on the way may break the limits; a Config.Projection is never broken.
// Where a limit binds, the estimate meets it to within the standard error in
// Result.Feasibility, on either side, and has no interval, so s needs a budget.
// If no point meets the limits, the estimate breaks them about as little as any
// near it, and Result.Feasibility says so.
func MinimizeSubjectTo(ctx context.Context, f Oracle, limits []Constraint, x0 mat.Vector, cfg Config, s Settings) (*Result, error) {
	p, err := NewMinimizerSubjectTo(f, limits, x0, cfg)
	if err != nil {
		return nil, err
	}
	return Run(ctx, p, s)
}

// NewMinimizerSubjectTo returns the process behind [MinimizeSubjectTo]. f may be
// nil if the caller supplies the values, through Update or Tell: the cost, and
// then one for each limit.
func NewMinimizerSubjectTo(f Oracle, limits []Constraint, x0 mat.Vector, cfg Config) (*Minimizer, error) {
	if len(limits) == 0 {
		return nil, fail.Invalid("there are no limits; use Minimize")
	}
	for j, l := range limits {
		if l.sign == 0 || !(math.Abs(l.bound) < selftune.Largest) {
			return nil, fail.Invalid("limit %d is %v; make it with AtMost or AtLeast, from a moderate number", j, l)
		}
	}
	hire := func(dim int) drive.Hire { return drive.Oracle(f, dim, 1+len(limits), selftune.CheckModerate) }
	return newMinimizer(hire, limits, x0, cfg)
}

// Constraint bounds the mean of a measured quantity on one side.
type Constraint struct{ sign, bound float64 }

// AtMost returns the limit mean ≤ bound.
func AtMost(bound float64) Constraint { return Constraint{1, bound} }

// AtLeast returns the limit mean ≥ bound.
func AtLeast(bound float64) Constraint { return Constraint{-1, bound} }

// String describes the limit.
func (l Constraint) String() string {
	switch l.sign {
	case 1:
		return fmt.Sprint("at most ", l.bound)
	case -1:
		return fmt.Sprint("at least ", l.bound)
	}
	return "unset"
}

// Feasibility shows how an estimate stands to its constraints.
type Feasibility struct {
	// Values holds each constrained quantity's mean at the estimate.
	Values []Measurement
	// Infeasible reports that one breaks its constraint by more than three
	// standard errors: no point was found that meets them all.
	Infeasible bool

	_ struct{} // literals must name their fields, so that more can be added
}

// newFeasibility converts the excesses, if any, to the user's terms.
func newFeasibility(limits []drive.Limit, excesses []auto.Measured) *Feasibility {
	const clear = 3 // standard errors, which a limit that binds passes in 1 run of 700
	if len(excesses) == 0 {
		return nil
	}
	f := new(Feasibility)
	for j, e := range excesses {
		f.Values = append(f.Values, Measurement{limits[j].Bound + limits[j].Sign*e.Mean, e.StdErr})
		f.Infeasible = f.Infeasible || e.Mean > clear*e.StdErr
	}
	return f
}
