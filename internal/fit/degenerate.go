package fit

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
)

const (
	// vanishing is the ratio of the least curvature to the greatest below which
	// the loss has levelled off. It is above the rounding of a narrow difference.
	vanishing = 1e-9

	// aside is how far from the start the rows are looked at again, relative to x.
	aside = 0.01
)

// axes returns the directions along which to measure the Hessian.
//
// If no row's gradient has had a part in some direction, the rows may just be
// fitted exactly. If that is so at an arbitrary point too, the columns are collinear.
func (f *Fitter) axes(all sample, rng *rand.Rand) (*mat.Dense, error) {
	if !decompose(f.geometry).definite() {
		elsewhere := make([]float64, len(f.x))
		for j, start := range f.Start {
			reach := cmp.Or(math.Abs(f.x[j]-start)+math.Abs(start), aside)
			elsewhere[j] = start + aside*reach*rng.NormFloat64()
		}
		if _, _, err := f.survey(all, elsewhere, nil); err != nil {
			return nil, err
		}
	}
	metric := decompose(f.geometry)
	if !metric.definite() {
		return nil, f.collinear(metric.null())
	}
	return metric.axes(), nil
}

// checkPlateau returns an error if every row's gradient has faded away, and the
// loss does not rise on the way on, as it would after an exact fit.
func (f *Fitter) checkPlateau(all sample, second *mat.Dense) error {
	way := linalg.Sub(f.x, f.Start)
	if f.relativeSize(second) > singular || f.size(way) == 0 {
		return nil
	}
	beyond, err := f.mean(all, linalg.Along(f.x, 1, way))
	if errors.Is(err, errNonFinite) {
		return nil
	}
	if err != nil || floats.Dot(beyond, way) > 0 {
		return err
	}
	floats.Mul(way, f.units)
	return f.noMinimum(leading(way))
}

// checkLevelling returns an error if the gradients and the curvature have both
// vanished in some direction, as they do when classes are separated.
func (f *Fitter) checkLevelling(c curvature, second *mat.Dense) error {
	spreads, _ := linalg.Eigen(linalg.Sandwich(c.axes.T(), second))
	values, vectors := linalg.Eigen(c.hessian)
	if values == nil {
		return f.noMinimum(leading(f.units))
	}
	least := vanishing * floats.Max(values)
	if values[0] > least || spreads[0] > singular*floats.Max(spreads) {
		return nil
	}
	size := make([]float64, len(values))
	for k := 0; k < len(values) && values[k] <= least; k++ {
		for j, u := range linalg.Apply(c.axes, mat.Col(nil, k, vectors)) {
			size[j] = math.Hypot(size[j], u*f.units[j])
		}
	}
	return f.noMinimum(leading(size))
}

func (f *Fitter) collinear(coordinates []int) error {
	f.withheld = infer.Flat
	return fail.Invalid("the columns of the coordinates %v are collinear, so the data cannot tell them apart; drop one, or if they are only nearly so, centre them and look for a wild row", coordinates)
}

func (f *Fitter) noMinimum(coordinates []int) error {
	f.withheld = infer.Drifting
	return fail.At(fail.ErrDiverged, f.steps+1, "the loss has no minimum along the coordinates %v, as under separation, when their columns predict some outcomes perfectly; "+
		"drop those columns or add a ridge penalty, or if the model is nonlinear, start nearer", coordinates)
}
