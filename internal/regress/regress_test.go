package regress

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestFitMatchesTheNormalEquations(t *testing.T) {
	x := mat.NewDense(3, 5, []float64{1, 1, 1, 1, 1, -2, -1, 0, 1, 3, 4, 1, 0, 1, 9})
	y, ridge, a := []float64{3, 1, 0, 2, 11}, []float64{0, 0.5, 2}, []float64{1, -1, 2}
	var cov mat.Dense
	cov.Mul(x, x.T())
	cov.Add(&cov, mat.NewDiagDense(3, ridge))
	if err := cov.Inverse(&cov); err != nil {
		t.Fatal(err)
	}
	var products, coef, fitted mat.VecDense
	products.MulVec(x, mat.NewVecDense(5, y))
	coef.MulVec(&cov, &products)
	fitted.MulVec(x.T(), &coef)

	f := NewDesign(x).Fit(y, ridge)
	along := mat.NewVecDense(3, a)
	got := append(f.Coef, f.Residuals[4], f.Variance(1), f.Determined(2), f.StdErr(a))
	want := append(coef.RawVector().Data, y[4]-fitted.AtVec(4), cov.At(1, 1), 1-2*cov.At(2, 2), math.Sqrt(mat.Inner(along, &cov, along)))
	if !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFitRefusesWhatIsNotFinite(t *testing.T) {
	if f := NewDesign(mat.NewDense(1, 2, []float64{1, 1})).Fit([]float64{1, math.Inf(1)}, []float64{0}); f != nil {
		t.Errorf("got %v", f.Coef)
	}
}

func TestSumsMatchTheDesign(t *testing.T) {
	x := mat.NewDense(2, 5, []float64{1, 1, 1, 1, 1, -2, -1, 0, 1, 3})
	y, ridge, s := []float64{3, 1, 0, 2, 11}, []float64{0, 0.5}, NewSums(2)
	s.Add(mat.DenseCopyOf(x.Slice(0, 2, 0, 3)), y[:3])
	s.Add(mat.DenseCopyOf(x.Slice(0, 2, 3, 5)), y[3:])
	got, want := s.Fit(ridge), NewDesign(x).Fit(y, ridge)
	if !floats.EqualApprox(append(got.Coef, got.Variance(1)), append(want.Coef, want.Variance(1)), 1e-12) {
		t.Errorf("got %v, want %v", got.Coef, want.Coef)
	}
}
