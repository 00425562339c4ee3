package sa

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/display"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/fit"
	"github.com/sa/sa/internal/textbook"
	"github.com/sa/sa/internal/vec"
)

// A RowGradient sets every element of y to the gradient at x of the loss on
// one row of a data set. It must not change x or keep its arguments.
type RowGradient func(y, x *mat.VecDense, row int) error

// Fit finds the coefficients that minimise the mean loss of a data set, with the
// standard errors that a statistician expects. It needs no schedule and no
// budget, and the columns need no scaling. The loss may have kinks, as in
// quantile regression. A row for which g returns [ErrSkip] is left out.
//
// It passes over the rows until its own error is small beside the sampling
// error, and the Status is then Converged. The Result's Covariance is the
// sandwich estimate HC0, whether or not s asks for it. Lower and Upper are
// confidence intervals for the coefficients of the population that the rows were
// drawn from, independently. They are widened where few rows decide a coefficient.
//
// Collinear columns give [ErrInvalid], and a loss with no minimum, as under
// separation, gives [ErrDiverged]. Both name the coordinates, and come with a
// Result that has no interval.
//
// Of cfg, only Src, Workers and State apply, and neither a tolerance nor
// Data.Sampling does. A step is a round of several passes, and an evaluation is
// one call of g. A checkpoint holds the last complete round. Memory does not grow
// with the rows, but time and memory are at least quadratic in the coordinates:
// for thousands of those, use [NewStochasticGradient].
func Fit(ctx context.Context, g RowGradient, x0 mat.Vector, d Data, cfg Config, s Settings) (*Result, error) {
	start, err := vec.OwnPoint("the start", x0)
	if err != nil {
		return nil, err
	}
	switch {
	case g == nil:
		return nil, fail.Invalid("the gradient is nil")
	case d.Rows <= len(start):
		return nil, fail.Invalid("Data.Rows must be more than the %d coordinates, not %d", len(start), d.Rows)
	case d.Sampling != WithReplacement:
		return nil, fail.Invalid("Data.Sampling does not apply to Fit: it chooses its own samples, and then uses every row")
	case s.Tolerance != 0 || s.RelTolerance != 0 || !vec.IsNil(s.Tolerances):
		return nil, fail.Invalid("a tolerance does not apply to Fit: its intervals come from the data, and more passes cannot narrow them")
	}
	if err := cfg.check(fitter); err != nil {
		return nil, err
	}
	account := new(drive.Account)
	if err := cfg.open(account, len(start)); err != nil {
		return nil, err
	}
	s.Covariance = true
	if _, err := s.goal(len(start), true); err != nil { // before any matrix is allocated
		return nil, err
	}
	f := fit.New(fit.Problem{Gradient: g, Rows: d.Rows, Start: start, Account: account})
	r, err := s.run(f)
	if err != nil {
		return nil, err
	}
	return execute(ctx, r, s.Observers, f.Estimate)
}

// Data describes a finite data set and how its rows are visited.
type Data struct {
	// Rows is the number of rows. It must be positive.
	Rows int
	// Sampling picks the rows of NewStochasticGradient. The default is WithReplacement.
	Sampling Sampling

	_ struct{} // literals must name their fields, so that more can be added
}

// Sampling is a way of picking rows.
type Sampling int

// The ways of picking rows.
const (
	// WithReplacement draws each row independently.
	WithReplacement Sampling = iota
	// Reshuffled visits every row once in each pass, in a new random order.
	// A batch may span two passes.
	Reshuffled
	// FullBatch uses all the rows in every step, which is the exact (projected)
	// gradient method on the mean loss. Config.Batch does not apply.
	FullBatch
)

// String returns the sampling's name.
func (s Sampling) String() string {
	return display.Enum("Sampling", int(s), "with replacement", "reshuffled", "full batch")
}

// NewStochasticGradient returns [RobbinsMonro] on the mean gradient of a data
// set. Config.Batch sets the size of a mini-batch, and each row counts as one
// evaluation. The gradient may be nil if the caller answers through Tell.
func NewStochasticGradient(g RowGradient, x0 mat.Vector, d Data, cfg Config) (*RobbinsMonro, error) {
	switch {
	case d.Rows < 1:
		return nil, fail.Invalid("Data.Rows must be positive, not %d", d.Rows)
	case d.Sampling < WithReplacement || d.Sampling > FullBatch:
		return nil, fail.Invalid("Data.Sampling is the unknown %v", d.Sampling)
	case d.Sampling == FullBatch && cfg.Batch != 0:
		return nil, fail.Invalid("Config.Batch does not apply to FullBatch, which uses all %d rows", d.Rows)
	case d.Sampling == FullBatch:
		cfg.Batch = d.Rows
	}
	p, err := NewRobbinsMonro(nil, x0, cfg)
	if err != nil {
		return nil, err
	}
	e := &p.engine
	e.Name = fmt.Sprintf("stochastic gradient (%d rows, %v)", d.Rows, d.Sampling)
	e.Rows = &textbook.Rows{N: d.Rows, InOrder: d.Sampling == FullBatch, Reshuffled: d.Sampling == Reshuffled}
	e.Ledger.Hire = drive.RowGradient(g, e.Ledger.Dim)
	return p, nil
}
