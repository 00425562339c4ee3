package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// sample holds the mean and scatter of vectors observed at one point.
type sample struct {
	n       int
	mean    []float64
	scatter *mat.Dense
	delta   []float64 // scratch
}

func newSample(dim int) *sample {
	return &sample{mean: make([]float64, dim), scatter: linalg.New(dim), delta: make([]float64, dim)}
}

func (s *sample) reset() {
	s.n = 0
	clear(s.mean)
	s.scatter.Zero()
}

func (s *sample) add(y []float64) {
	s.n++
	welford(s.mean, s.scatter, floats.SubTo(s.delta, y, s.mean), s.n)
}

// welford takes in the n-th vector, which differs from the mean by delta.
// Equal vectors leave the scatter exactly zero.
func welford(mean []float64, scatter *mat.Dense, delta []float64, n int) {
	floats.AddScaled(mean, 1/float64(n), delta)
	linalg.AddOuter(scatter, float64(n-1)/float64(n), delta)
}

func (s *sample) covariance() *mat.Dense {
	var c mat.Dense
	c.Scale(1/float64(max(s.n-1, 1)), s.scatter)
	return &c
}

func (s *sample) state(c *codec.Codec) {
	c.Count(&s.n)
	c.Floats(s.mean, linalg.Data(s.scatter))
}

// metric converts observations to noise units. Where there is no noise it
// makes some up, so that every direction has a unit.
type metric struct {
	sd      []float64  // the real standard deviations
	whiten  *mat.Dense // W, with W·S·Wᵀ = I
	colour  *mat.Dense // W⁻¹
	quiet   *mat.Dense // projects a whitened vector on the directions without noise
	noisy   int        // directions with noise
	virtual []float64  // the unit of each element that has no noise; 0 if unknown
}

func newMetric(dim int) *metric {
	ones := slices.Repeat([]float64{1}, dim)
	return &metric{
		sd: make([]float64, dim), virtual: make([]float64, dim),
		whiten: linalg.Diag(ones), colour: linalg.Diag(ones), quiet: linalg.New(dim),
	}
}

// unit returns the size of one noise unit of element i.
func (m *metric) unit(i int) float64 {
	switch {
	case m.sd[i] > 0:
		return m.sd[i]
	case m.virtual[i] > 0:
		return m.virtual[i]
	}
	return 1
}

// fit sets the metric from the covariance s.
func (m *metric) fit(s *mat.Dense) {
	dim := len(m.sd)
	for i := range m.sd {
		m.sd[i] = math.Sqrt(max(s.At(i, i), 0))
	}
	corr := linalg.New(dim)
	corr.Apply(func(i, j int, v float64) float64 { return v / m.unit(i) / m.unit(j) }, s)
	values, vectors := linalg.Eigen(corr)
	if values == nil {
		return
	}
	m.whiten.Zero()
	m.colour.Zero()
	m.quiet.Zero()
	m.noisy = dim
	for k, v := range values {
		u := mat.Col(nil, k, vectors)
		if v < 1e-13*float64(dim) {
			v = 1
			m.noisy--
			linalg.AddOuter(m.quiet, 1, u)
		}
		linalg.AddOuter(m.whiten, 1/math.Sqrt(v), u)
		linalg.AddOuter(m.colour, math.Sqrt(v), u)
	}
	m.whiten.Apply(func(_, j int, v float64) float64 { return v / m.unit(j) }, m.whiten)
	m.colour.Apply(func(i, _ int, v float64) float64 { return v * m.unit(i) }, m.colour)
}

func (m *metric) white(y []float64) []float64 { return linalg.Apply(m.whiten, y) }

func (m *metric) norm(y []float64) float64 { return floats.Norm(m.white(y), 2) }

// quietPart returns the part of y that lies in directions without noise.
func (m *metric) quietPart(y []float64) []float64 {
	return linalg.Apply(m.colour, linalg.Apply(m.quiet, m.white(y)))
}

func (m *metric) state(c *codec.Codec) {
	c.Int(&m.noisy, 0, len(m.sd))
	c.Floats(m.sd, m.virtual, linalg.Data(m.whiten), linalg.Data(m.colour), linalg.Data(m.quiet))
}
