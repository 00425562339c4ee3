package rootfind

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/moments"
)

// history holds the measurements that were made before the run.
type history struct {
	rows   []float64 // each a point and then its value
	closed bool
}

func (h *history) add(x, y []float64) {
	if !h.closed && y != nil {
		h.rows = append(append(h.rows, x...), y...)
	}
}

// warmStart fits a plane to the history, near the plane's root, and hands it to
// the loop as if it were a batch of probes there.
func (s *Solver) warmStart() {
	rows := slices.Collect(slices.Chunk(s.history.rows, 2*s.dim))
	s.history = history{closed: true}
	if len(rows) < minSamples {
		return
	}
	p := fitPlane(rows, s.dim <= maxQuickDense)
	for p.bias > 0 && len(rows) >= 2*minSamples*s.dim { // as local regression does
		slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(p.distance(a, p.root), p.distance(b, p.root)) })
		rows = rows[:len(rows)/2]
		p = fitPlane(rows, s.dim <= maxQuickDense)
	}
	widths := s.model.widths()
	for i, w := range p.spread {
		if w > 0 {
			widths[i] = w
		}
	}
	s.begin(p.root, widths, s.givenSign())

	b, count := &s.batch, float64(len(rows))
	b.begin(s.x, 2*s.model.directions()+1)
	b.addProbes(s.model.offsets(1, s.rand()), 1, s.set)
	for k := range b.sides {
		b.sides[k].Mean, b.sides[k].N = p.at(b.sides[k].x), count/2
	}
	b.here.Mean, b.here.N = p.at(s.x), max(1/((1+p.distance(s.x, p.x))/count+p.bias), 2)
	b.here.DF = b.here.N - 1
	for i, sd := range p.sd {
		b.here.Squares[i], b.here.Abs[i] = b.here.DF*sd*sd, b.here.DF*sd*math.Sqrt(2/math.Pi)
	}
	s.record()
	s.review()
	s.plan()
}

// plane is a least-squares fit of values to points.
type plane struct {
	site              // the means
	spread []float64  // of the points
	slope  mat.Matrix // for a change of one spread
	sd     []float64  // of the residuals
	root   []float64  // or the nearest point to it that the data speak for
	bias   float64    // the mean square of the curvature, in sd, if that is clear
}

// fitPlane relates each equation to its own coordinate alone, unless full is set
// and there are rows enough.
func fitPlane(rows [][]float64, full bool) *plane {
	dim, count := len(rows[0])/2, float64(len(rows))
	points := moments.NewVector(2 * dim)
	for _, row := range rows {
		points.Add(row)
	}
	p := &plane{site: site{x: points.Mean[:dim], y: points.Mean[dim:]}, spread: make([]float64, dim)}
	for i := range p.spread {
		p.spread[i] = math.Sqrt(points.Squares[i] / count)
	}
	z, y := mat.NewDense(len(rows), dim, nil), mat.NewDense(len(rows), dim, nil)
	own := make([]float64, dim)
	for k, row := range rows {
		z.SetRow(k, p.standard(row))
		y.SetRow(k, linalg.Sub(row[dim:], p.y))
		for i := range own {
			own[i] += z.At(k, i) * y.At(k, i) / count
		}
	}
	p.slope = mat.NewDiagDense(dim, own)
	step := divide(slices.Clone(p.y), own)
	if full && len(rows) >= 2*(dim+1) {
		if inverse := linalg.Inverse(linalg.Mul(z.T(), z)); inverse != nil {
			slope := linalg.Mul(y.T(), z, inverse)
			if gain := linalg.Inverse(slope); gain != nil {
				p.slope, step = slope, apply(gain, p.y)
			}
		}
	}
	for i, v := range step {
		step[i] = p.x[i] - clamp(v, extrapolation)*p.spread[i]
	}
	p.root = step
	p.measureMisfit(rows)
	return p
}

// measureMisfit sets sd, and finds curvature by comparing the inner rows with the outer.
func (p *plane) measureMisfit(rows [][]float64) {
	dim := len(p.x)
	all, inner := moments.NewVector(dim), moments.NewVector(dim)
	for _, row := range rows {
		e := linalg.Sub(row[dim:], p.at(row))
		all.Add(e)
		if p.distance(row, p.root) < float64(dim) {
			inner.Add(e)
		}
	}
	p.sd = make([]float64, dim)
	for i, v := range all.Squares {
		p.sd[i] = math.Sqrt(v / all.DF)
	}
	if inner.N == 0 {
		p.bias = 1
	} else if size := meanSquare(divide(inner.Mean, p.sd)); size*inner.N > loudness(dim) {
		p.bias = size
	}
}

func (p *plane) standard(x []float64) []float64 {
	return divide(linalg.Sub(x[:len(p.x)], p.x), p.spread)
}

// distance returns the squared distance between two points, in spreads.
func (p *plane) distance(a, b []float64) float64 {
	return square(floats.Distance(p.standard(a), p.standard(b), 2))
}

// at returns the fitted value at x.
func (p *plane) at(x []float64) []float64 {
	z := p.standard(x)
	if d, ok := p.slope.(*mat.DiagDense); ok {
		floats.Mul(z, d.RawBand().Data)
	} else {
		z = linalg.Apply(p.slope, z)
	}
	floats.Add(z, p.y)
	return z
}
