package main

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/theory"
)

func TestFindsTheFixedPointThatRepelsPlainTD(t *testing.T) {
	const steps = 300_000
	a, b := equations()
	if err := theory.Stable(a); !errors.Is(err, theory.ErrCondition) {
		t.Errorf("plain TD would converge: %v", err)
	}
	theta, err := learn(steps, seeds.Rand(1))
	if err != nil {
		t.Fatal(err)
	}
	// The averages have limiting standard errors of 2.7/√n and 3.2/√n.
	for i, want := range []float64{25.0 / 22, 1 + discount*25/22} {
		if got := theta.AtVec(i); !(math.Abs(got-want) < 4*3.2/math.Sqrt(steps)) {
			t.Errorf("θ[%d] is %v, want %v", i, got, want)
		}
	}
	var residual mat.VecDense
	residual.MulVec(a, mat.NewVecDense(2, []float64{25.0 / 22, 1 + discount*25/22}))
	if !mat.EqualApprox(&residual, b, 1e-14) {
		t.Errorf("the fixed point gives A·θ = %v, want %v", residual.RawVector().Data, b.RawVector().Data)
	}
}
