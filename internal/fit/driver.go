package fit

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/drive"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/vec"
)

// revision identifies the rules, and the layout of the section "method".
const revision = "rounds 1"

// Advance runs one round, or as much of it as the job allows.
func (f *Fitter) Advance(j drive.Job) error {
	err := f.step(j.Ctx, j.Evaluations)
	f.starved = errors.Is(err, errBudget)
	if f.starved {
		return nil
	}
	if interrupted := j.Ctx.Err(); errors.As(err, new(fail.Fault)) || interrupted != nil && errors.Is(err, interrupted) {
		return fail.Explain(err, f.steps+1)
	}
	return err
}

// StepCost is not known in advance. A round goes on until the budget is spent.
func (f *Fitter) StepCost() int {
	if f.starved {
		return drive.Unlimited
	}
	return 1
}

// Traits implements drive.Driver.
func (f *Fitter) Traits() drive.Traits {
	return drive.Traits{Intervals: true, Width: len(f.x), Stride: 1, Finished: func() bool { return f.answer != nil }}
}

// Errors describes the sampling error, once the fit is done.
func (f *Fitter) Errors() infer.Errors {
	if f.answer == nil {
		return infer.Errors{Withheld: f.withheld}
	}
	return infer.Errors{StdErr: f.answer.spread, DF: f.answer.df, Covariance: func() *mat.SymDense {
		return linalg.Sym(mat.DenseCopyOf(f.answer.covariance))
	}}
}

// The rest of drive.Driver. The line search guards against a blow-up, and nothing
// outside evaluates for a fit.

func (f *Fitter) Steps() int             { return f.steps }
func (f *Fitter) Evaluations() int       { return f.evaluations }
func (f *Fitter) Estimate() mat.Vector   { return vec.Copy(f.latest) }
func (f *Fitter) Span() (from, to int)   { return f.steps - 1, f.steps }
func (f *Fitter) Details() drive.Details { return drive.Details{Skipped: f.skipped} }
func (f *Fitter) Check([]float64) error  { return nil }
func (f *Fitter) Lose(cause error) error { return cause }

// State lists the fit as its last complete round left it. Only the layout of the
// section "method" may change. Another revision starts again from the estimate.
func (f *Fitter) State(c *codec.Codec) {
	dim := len(f.x)
	if c.Reading() {
		f.Start = slices.Clone(f.Start)
		f.progress = firstProgress(f.Rows, slices.Clone(f.x))
		f.latest = f.x
	}
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", fmt.Sprintf("Fit (%d rows)", f.Rows))
		c.Match("dimension", fmt.Sprint(dim))
	})
	c.Section("parts", f.Account.PartsState)
	c.Section("evidence", func(c *codec.Codec) {
		c.Uint64(&f.Account.Ledger.Seed)
		c.Count(&f.steps, &f.evaluations, &f.skipped)
		c.Finite(f.Start, f.x)
	})
	c.Optional("answer", f.answer != nil, func(c *codec.Codec) {
		if c.Reading() {
			f.answer = &sandwich{mat.NewSymDense(dim, nil), make([]float64, dim), make([]float64, dim)}
		}
		c.Floats(f.answer.covariance.RawSymmetric().Data, f.answer.spread, f.answer.df)
		if slices.ContainsFunc(f.answer.df, func(df float64) bool { return !(df > 0) }) {
			c.Fail("its degrees of freedom are out of range")
		}
	})
	c.Section("method", func(c *codec.Codec) {
		saved := revision
		c.String(&saved)
		if saved != revision {
			c.Rest()
			return
		}
		c.Int(&f.sample, 0, f.Rows)
		c.Int(&f.rounds, 0, maxRounds-1)
		c.Floats(f.units, linalg.Data(f.geometry), linalg.Data(f.inverse))
	})
}
