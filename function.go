package sa

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/ledger"
)

// This file makes the user's function a ledger.Caller, and explains its failures.

// hire returns nil for a nil oracle. usable vets each value.
func (r Oracle) hire(dim int, usable func([]float64) error) func() ledger.Caller {
	return r.hireWide(dim, dim, usable)
}

// hireWide is hire for values of any width.
func (r Oracle) hireWide(dim, width int, usable func([]float64) error) func() ledger.Caller {
	if r == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := newBuffer(dim), newBuffer(width)
		return ledger.Caller{X: x.data, Y: y.data, Call: func(rng *rand.Rand, _ int) error {
			if err := y.settle(r(&y.vec, &x.vec, rng)); err != nil {
				return fault{"oracle", err}
			}
			return usable(y.data)
		}}
	}
}

func (g RowGradient) hire(dim int) func() ledger.Caller {
	if g == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := newBuffer(dim), newBuffer(dim)
		return ledger.Caller{X: x.data, Y: y.data, Call: func(_ *rand.Rand, row int) error {
			if err := y.settle(g(&y.vec, &x.vec, row)); err != nil {
				return fault{"gradient", err}
			}
			return checkFinite(y.data)
		}}
	}
}

func (f Objective) hire(dim int, usable func([]float64) error) func() ledger.Caller {
	if f == nil {
		return nil
	}
	return func() ledger.Caller {
		x, y := newBuffer(dim), make([]float64, 1)
		return ledger.Caller{X: x.data, Y: y, Call: func(rng *rand.Rand, _ int) (err error) {
			if y[0], err = f(&x.vec, rng); !x.intact() {
				x.vec = x.made
			}
			if err != nil {
				return fault{"objective", err}
			}
			return usable(y)
		}}
	}
}

// fault is an error from one of the user's parts.
type fault struct {
	part string
	err  error
}

func (f fault) Error() string { return f.err.Error() }
func (f fault) Unwrap() error { return f.err }

// badValue is an element of a value that cannot be used.
type badValue struct {
	index int
	value float64
}

func (b badValue) Unwrap() error { return ErrNonFinite }

func (b badValue) Error() string {
	if finite(b.value) {
		return fmt.Sprintf("element %d is %.2g, too large to work with; check that there is a solution, rescale the function, or start nearer", b.index, b.value)
	}
	return fmt.Sprintf("element %d is %v; check the function's domain, or keep x inside it with a Projection", b.index, b.value)
}

func checkFinite(y []float64) error {
	if kernel.Finite(y) {
		return nil
	}
	i := firstNonFinite(y)
	return badValue{i, y[i]}
}

// largest bounds the values and the target of a self-tuning method, and so their difference.
const largest = auto.Largest / 2

// checkModerate is checkFinite for a value that is to be squared.
func checkModerate(y []float64) error {
	if floats.Dot(y, y) < largest*largest {
		return nil
	}
	for i, v := range y {
		if !(math.Abs(v) < largest) {
			return badValue{i, v}
		}
	}
	return nil
}

func isSkip(err error) bool { return errors.Is(err, ErrSkip) }

// explain words an error of the ledger.
func explain(err error, step int) error {
	switch e := err.(type) {
	case nil:
		return nil
	case fault:
		return blame(e.part, step, e.err)
	case badValue:
		return failure(ErrNonFinite, step, "%v", e)
	case ledger.StreakError:
		return fmt.Errorf("sa: the function keeps failing at step %d: %w", step, e)
	}
	return fmt.Errorf("sa: interrupted at step %d: %w", step, err)
}
