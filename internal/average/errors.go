package average

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
)

// maxMemory is the longest correlation time, in blocks, at which batch means
// can still be corrected. A random walk shows about 20, a trend over 100.
const maxMemory = 6.5

// Errors estimates the error of the mean from the spread of the batch means.
// With mayRest set, a coordinate that has come to rest is taken to have
// arrived; otherwise it is taken to be stuck.
func (m *Mean) Errors(mayRest bool) infer.Errors {
	full := m.batches[:m.blocks/blocksPerBatch]
	if len(full) < maxBatches/2 {
		return infer.Errors{Withheld: infer.TooEarly}
	}
	dim := len(m.sum)
	var all mass
	for _, b := range full {
		all.w += b.w
		all.w2 += b.w2
	}
	centre := make([]float64, dim) // relative to ref
	var expected, fourth float64   // of the sum of squares below, for unit noise
	for _, b := range full {
		p := b.w / all.w
		kernel.Accumulate(centre, b.mean, m.ref, p)
		expected += (b.w2*(1-2*p) + p*p*all.w2) / all.w / all.w
		fourth += (b.w2 / all.w2) * (b.w2 / all.w2)
	}
	deviation := func(k, i int) float64 {
		return full[k].w / all.w * (full[k].mean[i] - m.ref[i] - centre[i])
	}
	total := m.total()
	e := infer.Errors{StdErr: make([]float64, dim), DF: make([]float64, dim)}
	scale := make([]float64, dim) // from deviations to errors
	var typical float64
	for i := range dim {
		var squares float64
		for k := range full {
			squares += deviation(k, i) * deviation(k, i)
		}
		memory, why := m.judge(full, i, squares/expected, mayRest)
		if why != infer.None {
			return infer.Errors{Withheld: why}
		}
		typical += memory / float64(dim)
		// Correlation between batches makes their spread too small.
		inflation := 1 / (1 - min(memory, maxMemory)/(blocksPerBatch-2))
		scale[i] = math.Sqrt(inflation * total.w2 / total.w / total.w / expected)
		e.StdErr[i] = scale[i] * math.Sqrt(squares)
		e.DF[i] = max(1/fourth-1, 1)
	}
	if typical > maxMemory {
		return infer.Errors{Withheld: infer.Drifting}
	}
	if floats.Max(e.StdErr) == 0 {
		return infer.Errors{Withheld: infer.Flat}
	}
	e.Covariance = func() *mat.SymDense {
		z := mat.NewDense(dim, len(full), nil)
		z.Apply(func(i, k int, _ float64) float64 { return scale[i] * deviation(k, i) }, z)
		var cov mat.SymDense
		cov.SymOuterK(1, z)
		return &cov
	}
	return e
}

// judge decides whether coordinate i, whose long-run variance per vector seems
// to be v, has settled. If so it returns its correlation time in blocks.
func (m *Mean) judge(full []batch, i int, v float64, mayRest bool) (float64, infer.Reason) {
	if math.IsNaN(v) || math.IsInf(v+m.rough[i], 0) {
		return 0, infer.Drifting
	}
	var late float64 // how far the later half of the path is from its end
	for _, b := range full[len(full)/2:] {
		late = max(late, math.Abs(b.mean[i]-m.ref[i]))
	}
	if late <= 1e-3*math.Sqrt(v/float64(m.n)) {
		if mayRest {
			return 0, infer.None
		}
		return 0, infer.Flat
	}
	// For a path that forgets in τ blocks, half the mean square change between
	// blocks is about 1/(3τ²) of what independent blocks would show.
	memory := math.Sqrt(v / float64(m.length) / (1.5 * m.rough[i]))
	// Among many coordinates, some will seem slow by chance.
	if memory > maxMemory*(1+0.3*math.Log(float64(len(m.sum)))) || memory > 1.2 && trending(full, i, len(m.sum)) {
		return 0, infer.Drifting
	}
	return memory, infer.None
}

// trending applies von Neumann's ratio to the batch means. It finds a slow
// drift under fast noise. The threshold allows for testing dim coordinates.
func trending(full []batch, i, dim int) bool {
	k := float64(len(full))
	var mean, squares, changes float64
	for _, b := range full {
		mean += b.mean[i] / k
	}
	for j, b := range full {
		squares += (b.mean[i] - mean) * (b.mean[i] - mean)
		change := b.mean[i] - full[max(j-1, 0)].mean[i]
		changes += change * change
	}
	return changes < squares*3.6/k*math.Pow(float64(dim), -1/(k-2))
}
