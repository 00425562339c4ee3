package dataset

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestReferenceSolutionsAreRoots(t *testing.T) {
	for _, name := range []string{"randhie_least_squares", "randhie_poisson", "anes96_logistic", "engel_least_squares", "nile_mean"} {
		p, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		dim, size := len(p.X), 0.0
		x, y, sum := mat.NewVecDense(dim, p.X), mat.NewVecDense(dim, nil), mat.NewVecDense(dim, nil)
		for row := range p.Y {
			if err := p.Gradient(y, x, row); err != nil {
				t.Fatal(err)
			}
			sum.AddVec(sum, y)
			size += y.Norm(math.Inf(1))
		}
		if got := sum.Norm(math.Inf(1)) / size; !(got < 1e-10) {
			t.Errorf("%s: the relative gradient is %v", name, got)
		}
	}
}
