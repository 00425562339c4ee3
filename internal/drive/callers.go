package drive

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/internal/vec"
)

// A Hire makes a ledger.Caller of the user's function, for one worker. The
// functions below return nil for a nil function. Their usable vets each value.
type Hire = func() ledger.Caller

// Oracle hires a function from dim coordinates to width values.
func Oracle(r func(y, x *mat.VecDense, rng *rand.Rand) error, dim, width int, usable func([]float64) error) Hire {
	if r == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := vec.NewBuffer(dim), vec.NewBuffer(width)
		return ledger.Caller{X: x.Data, Y: y.Data, Call: func(rng *rand.Rand, _ int) error {
			if err := y.Settle(r(&y.Vec, &x.Vec, rng)); err != nil {
				return fail.Fault{Part: "oracle", Err: err}
			}
			return usable(y.Data)
		}}
	}
}

// RowGradient hires the gradient on one row of a data set.
func RowGradient(g func(y, x *mat.VecDense, row int) error, dim int) Hire {
	if g == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := vec.NewBuffer(dim), vec.NewBuffer(dim)
		return ledger.Caller{X: x.Data, Y: y.Data, Call: func(_ *rand.Rand, row int) error {
			if err := y.Settle(g(&y.Vec, &x.Vec, row)); err != nil {
				return fail.Fault{Part: "gradient", Err: err}
			}
			return vec.CheckFinite(y.Data)
		}}
	}
}

// Objective hires a function with one value.
func Objective(f func(x *mat.VecDense, rng *rand.Rand) (float64, error), dim int, usable func([]float64) error) Hire {
	if f == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := vec.NewBuffer(dim), make([]float64, 1)
		return ledger.Caller{X: x.Data, Y: y, Call: func(rng *rand.Rand, _ int) (err error) {
			y[0], err = f(&x.Vec, rng)
			if !x.Intact() {
				x.Repair()
			}
			if err != nil {
				return fail.Fault{Part: "objective", Err: err}
			}
			return usable(y)
		}}
	}
}
