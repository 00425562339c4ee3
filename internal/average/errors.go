package average

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
)

const (
	// maxWander is the most that settled batch means may vary, as a fraction of
	// what a random walk with the same changes from block to block would show on
	// average. About one such walk in five stays below it, as do most paths that
	// forget their past a dozen times over.
	maxWander = 0.3
	// maxSlowdown is that of steps that shrink as t^-0.75. Beyond it a path that
	// looks settled may only be freezing.
	maxSlowdown = 4
	// perCoordinate widens that limit for each factor of e in the dimension,
	// since among many coordinates some will wander by chance.
	perCoordinate = 0.3
	// minMemory is the correlation time, in batches, up to which batch means pass
	// for independent and need no test for a trend. Independent blocks show half of it.
	minMemory = 0.07
	// mixture lengthens the correlation time when there are several coordinates.
	// Each then mixes several directions, and the fast ones hide the slowest.
	mixture = 1.5
	// minLength is that of a block when the way in has faded from Mean.rough.
	minLength = 4
)

// Errors is ErrorsSlowing for a path whose steps keep their size.
func (m *Mean) Errors(mayRest bool) infer.Errors { return m.ErrorsSlowing(mayRest, 1) }

// ErrorsSlowing estimates the error of the mean from the spread of the batch
// means. With mayRest set, a coordinate that has come to rest is taken to have
// arrived; otherwise it is taken to be stuck. The slowdown is the path's mean
// step size over its latest.
func (m *Mean) ErrorsSlowing(mayRest bool, slowdown float64) infer.Errors {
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
	for i := range dim {
		var squares float64
		for k := range full {
			squares += deviation(k, i) * deviation(k, i)
		}
		memory, why := m.judge(full, i, squares/expected, mayRest, slowdown)
		if why != infer.None {
			return infer.Errors{Withheld: why}
		}
		// Correlation between batches makes their spread too small.
		inflation := 1 + 2*memory
		scale[i] = math.Sqrt(inflation * total.w2 / total.w / total.w / expected)
		e.StdErr[i] = scale[i] * math.Sqrt(squares)
		e.DF[i] = max(1/fourth-1, 1)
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
// to be v, has settled. If so it returns its correlation time in batches.
func (m *Mean) judge(full []batch, i int, v float64, mayRest bool, slowdown float64) (float64, infer.Reason) {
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
	// The first batch holds the way in. It widens the interval by as much as it
	// shifts the mean, and is no sign that the path is still moving.
	if m.length >= minLength {
		full = full[1:]
	}
	variance, vonNeumann := spread(full, i)
	k, dim := float64(len(full)), float64(len(m.sum))
	// A random walk that gains a variance of 1 in a batch has block means that
	// change by 2/3 of a block's share, and k batch means with a variance of k/6.
	// One that is pulled back within τ ≪ 1 batches has a variance of τ² instead.
	variance /= 1.5 * m.rough[i] * blocksPerBatch
	memory := max(math.Sqrt(variance), 2*variance)
	// Longer steps in the past would have carried a random walk farther.
	limit := maxWander * min(max(slowdown, 1), maxSlowdown) * (1 + perCoordinate*math.Log(dim))
	if !(variance <= limit*k/6) || memory > minMemory && trending(vonNeumann, k, dim) {
		return 0, infer.Drifting
	}
	if dim > 1 {
		memory *= mixture
	}
	return memory, infer.None
}

// spread returns the variance of the batch means in coordinate i, and von
// Neumann's ratio: the sum of their squared changes over their sum of squares.
func spread(batches []batch, i int) (variance, vonNeumann float64) {
	k := float64(len(batches))
	var mean, squares, changes float64
	for _, b := range batches {
		mean += b.mean[i] / k
	}
	for j, b := range batches {
		squares += (b.mean[i] - mean) * (b.mean[i] - mean)
		change := b.mean[i] - batches[max(j-1, 0)].mean[i]
		changes += change * change
	}
	return squares / (k - 1), changes / squares
}

// trending finds a slow drift under fast noise in one of dim coordinates, from k
// batch means. Independent ones have a ratio near 2, and a line one of 12/k².
func trending(vonNeumann, k, dim float64) bool {
	const critical = 3.6 // over k, which independent batch means pass over 99 times in 100
	return vonNeumann < critical/k*math.Pow(dim, -1/(k-2))
}
