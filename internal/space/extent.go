package space

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/stream"
)

// A set other than a box is measured by where random points project to.
const (
	setProbes    = 128  // projections, at least
	probesPerDim = 6    // for a basis, so that every direction of a simplex is met
	distantProbe = 1e3  // how far out they look for the set's end, over the size of the start
	flatness     = 1e-7 // a set thinner than this share of its length is flat
)

// setRand does not depend on the run's seed, which a checkpoint replaces.
func setRand() *rand.Rand {
	src := new(stream.Source)
	src.Seek(0, stream.Direction, 0)
	return rand.New(src)
}

// extents returns the size of the set along each coordinate.
func extents(p auto.Problem, rng *rand.Rand) []float64 {
	if p.Set == nil {
		return slices.Repeat([]float64{math.Inf(1)}, len(p.Start))
	}
	if p.Set.IsBox() {
		return linalg.Sub(p.Set.Upper, p.Set.Lower)
	}
	far := distantProbe * max(floats.Norm(p.Start, math.Inf(1)), 1)
	lower, upper := slices.Clone(p.Start), slices.Clone(p.Start)
	for range setProbes {
		for i, v := range projectRandom(p, far, rng) {
			lower[i], upper[i] = min(lower[i], v), max(upper[i], v)
		}
	}
	extent := linalg.Sub(upper, lower)
	longest := floats.Max(extent)
	for i, e := range extent {
		if e > far/2 {
			extent[i] = math.Inf(1)
		} else if e == 0 { // no probe happened to move it, as among the many corners of a simplex
			extent[i] = longest
		}
	}
	return extent
}

// hull returns a basis of the directions in which the set extends, or nil if it
// extends in all or none.
func hull(p auto.Problem, rng *rand.Rand) *mat.Dense {
	dim := len(p.Start)
	size, probes := max(floats.Norm(p.Start, math.Inf(1)), 1), max(setProbes, probesPerDim*dim)
	moves := mat.NewDense(probes, dim, nil)
	for k := range probes {
		moves.SetRow(k, linalg.Sub(projectRandom(p, size, rng), p.Start))
	}
	var svd mat.SVD
	if !svd.Factorize(moves, mat.SVDThinV) {
		return nil
	}
	rank := svd.Rank(flatness)
	if rank == 0 || rank == dim {
		return nil
	}
	var v mat.Dense
	svd.VTo(&v)
	return mat.DenseCopyOf(v.Slice(0, dim, 0, rank))
}

// projectRandom returns the projection of a random point about the start.
func projectRandom(p auto.Problem, distance float64, rng *rand.Rand) []float64 {
	x := slices.Clone(p.Start)
	for i := range x {
		x[i] += distance * rng.NormFloat64()
	}
	p.Set.Project(x)
	return x
}
