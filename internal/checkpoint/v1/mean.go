package v1

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
)

const (
	maxBatches     = 16
	blocksPerBatch = 16
	// maxMemory is the longest correlation time, in blocks, that batch means could correct.
	maxMemory = 6.5
)

// mean is the weighted mean of a path, cut into blocks that are grouped in batches.
type mean struct {
	n      int // vectors
	length int // of a block
	end    int // n at which the open block closes
	blocks int // closed ones

	open    mass
	sum     []float64 // of the open block, relative to ref
	ref     []float64 // the mean of the last closed block
	rough   []float64 // recent mean square of the change from block to block
	batches [maxBatches]batch
}

// mass holds the sums of some weights and of their squares.
type mass struct{ w, w2 float64 }

type batch struct {
	mass
	mean []float64
}

func readMean(r *reader, dim int) *mean {
	m := &mean{n: r.Count(), length: r.Count(), end: r.Count(), blocks: r.Int(0, maxBatches*blocksPerBatch-1)}
	if m.end <= m.n || m.end-m.n > m.length {
		r.Fail("its average has the impossible block end %d", m.end)
	}
	m.open = mass{r.Float(), r.Float()}
	m.sum, m.ref, m.rough = r.Floats(dim), r.Floats(dim), r.Floats(dim)
	for i := range m.batches {
		b := &m.batches[i]
		b.mass, b.mean = (mass{r.Float(), r.Float()}), m.ref
		if b.w != 0 {
			b.mean = r.Floats(dim)
		}
	}
	return m
}

// plus returns t with the batches added.
func (t mass) plus(batches []batch) mass {
	for _, b := range batches {
		t.w += b.w
		t.w2 += b.w2
	}
	return t
}

// effective returns the number of equally weighted vectors that the mean is worth.
func (m *mean) effective() float64 {
	t := m.open.plus(m.batches[:])
	if t.w2 == 0 {
		return 0
	}
	return t.w * t.w / t.w2
}

// addOffsets adds to dst the batches' offsets from ref, by their shares of total.
func (m *mean) addOffsets(dst []float64, batches []batch, total float64) []float64 {
	for _, b := range batches {
		for i := range dst {
			dst[i] += float64(b.w / total * (b.mean[i] - m.ref[i]))
		}
	}
	return dst
}

func (m *mean) value() []float64 {
	total := m.open.plus(m.batches[:]).w
	x := floats.ScaleTo(make([]float64, len(m.sum)), 1/total, m.sum)
	floats.Add(m.addOffsets(x, m.batches[:], total), m.ref)
	return x
}

// errors judges the mean by its batch means. With mayRest set, a coordinate
// that has come to rest has arrived; otherwise it is stuck.
func (m *mean) errors(mayRest bool) infer.Errors {
	full, dim := m.batches[:m.blocks/blocksPerBatch], len(m.sum)
	if len(full) < maxBatches/2 {
		return infer.Errors{Withheld: infer.TooEarly}
	}
	all, total := mass{}.plus(full), m.open.plus(m.batches[:])
	centre := m.addOffsets(make([]float64, dim), full, all.w)
	var expected, fourth float64 // of the sum of squares below, for unit noise
	for _, b := range full {
		p := b.w / all.w
		expected += (b.w2*(1-2*p) + p*p*all.w2) / all.w / all.w
		fourth += square(b.w2 / all.w2)
	}
	e := infer.Errors{StdErr: make([]float64, dim), DF: make([]float64, dim)}
	deviations := mat.NewDense(dim, len(full), nil)
	var typical float64
	for i := range dim {
		row, squares := deviations.RawRowView(i), 0.0
		for k, b := range full {
			row[k] = b.w / all.w * (b.mean[i] - m.ref[i] - centre[i])
			squares += row[k] * row[k]
		}
		memory, why := m.memory(full, i, squares/expected, mayRest)
		if why != infer.None {
			return infer.Errors{Withheld: why}
		}
		typical += memory / float64(dim)
		inflation := 1 / (1 - min(memory, maxMemory)/(blocksPerBatch-2))
		scale := math.Sqrt(inflation * total.w2 / total.w / total.w / expected)
		floats.Scale(scale, row)
		e.StdErr[i], e.DF[i] = scale*math.Sqrt(squares), max(1/fourth-1, 1)
	}
	if typical > maxMemory {
		return infer.Errors{Withheld: infer.Drifting}
	}
	if floats.Max(e.StdErr) == 0 {
		return infer.Errors{Withheld: infer.Flat}
	}
	e.Covariance = func() *mat.SymDense {
		var cov mat.SymDense
		cov.SymOuterK(1, deviations)
		return &cov
	}
	return e
}

// memory returns the correlation time in blocks of coordinate i, whose long-run
// variance seems to be v, or why it has none.
func (m *mean) memory(full []batch, i int, v float64, mayRest bool) (float64, infer.Reason) {
	if !allFinite(v + m.rough[i]) {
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
	k, dim := float64(len(full)), float64(len(m.sum))
	var level, squares, changes float64 // for von Neumann's ratio
	for _, b := range full {
		level += b.mean[i] / k
	}
	for j, b := range full {
		squares += square(b.mean[i] - level)
		changes += square(b.mean[i] - full[max(j-1, 0)].mean[i])
	}
	trending := changes < squares*3.6/k*math.Pow(dim, -1/(k-2))
	memory := math.Sqrt(v / float64(m.length) / (1.5 * m.rough[i]))
	if memory > maxMemory*(1+0.3*math.Log(dim)) || memory > 1.2 && trending {
		return 0, infer.Drifting
	}
	return memory, infer.None
}

func square(v float64) float64 { return v * v }
