package fit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
)

// survey returns the mean gradient of the sample at x, and the mean of its
// outer products, S. It offers each row to the pool, unless that is nil.
func (f *Fitter) survey(s sample, x []float64, pool *reservoir) (mean []float64, second *mat.Dense, err error) {
	dim := len(x)
	mean, sum, axes := make([]float64, dim), mat.NewSymDense(dim, nil), decompose(f.geometry).axes()
	var whitened mat.Dense
	err = f.sweep(s, func(b block) {
		b.addTo(mean)
		sum.SymRankK(sum, 1/float64(s.size), b.at[0].T())
		if pool == nil {
			return
		}
		// Rows of high leverage, such as those of a rare category, decide a part of
		// the Hessian by themselves.
		whitened.Reset()
		whitened.Mul(b.at[0], axes)
		leverage := linalg.RowNorms(&whitened)
		typical := max(floats.Sum(leverage)/float64(len(leverage)), absent)
		for i, row := range b.rows {
			pool.add(row, 1+square(leverage[i]/typical))
		}
	}, x)
	if err != nil {
		return nil, nil, err
	}
	second = mat.DenseCopyOf(sum)
	f.remember(second)
	return mean, second, nil
}

// remember adds an S to the geometry, and takes from it any units that are missing.
func (f *Fitter) remember(second *mat.Dense) {
	f.units = slices.Clone(f.units)
	for j, unit := range f.units {
		f.units[j] = cmp.Or(unit, math.Sqrt(second.At(j, j)))
	}
	if size := f.relativeSize(second); size > 0 {
		geometry := new(mat.Dense)
		geometry.Apply(func(i, j int, v float64) float64 { return v + second.At(i, j)/size }, f.geometry)
		f.geometry = geometry
	}
}

// relativeSize returns the mean of the diagonal of S, in the units.
func (f *Fitter) relativeSize(second *mat.Dense) (size float64) {
	for j, unit := range f.units {
		if unit > 0 {
			size += square(math.Sqrt(second.At(j, j))/unit) / float64(len(f.units))
		}
	}
	return size
}
