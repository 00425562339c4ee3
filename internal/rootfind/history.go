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

// warmStart fits a plane to the history, near the plane's root, and hands it to
// the loop as if it were a batch of probes there.
func (s *Solver) warmStart() {
	rows := slices.Collect(slices.Chunk(s.history, 2*s.dim))
	s.history, s.started = nil, true
	if len(rows) < minSamples {
		return
	}
	p := fitPlane(rows, s.isDense())
	for p.bias > 0 && len(rows) >= 2*minSamples*s.dim { // as local regression does
		slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(p.distance(a, p.root), p.distance(b, p.root)) })
		rows = rows[:len(rows)/2]
		p = fitPlane(rows, s.isDense())
	}
	widths := s.model.widths()
	for i, w := range p.spread {
		widths[i] = cmp.Or(w, widths[i])
	}
	s.begin(p.root, widths, s.kesten.sign)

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
	x, y    []float64                   // the means
	spread  []float64                   // of the points
	respond func(z []float64) []float64 // to a change of z spreads
	sd      []float64                   // of the residuals
	root    []float64                   // or the nearest point to it that the data speak for
	bias    float64                     // the mean square of the curvature, in sd, if that is clear
}

// fitPlane takes rows that each hold a point and then its value. It relates each
// equation to its own coordinate alone, unless full is set and there are rows enough.
func fitPlane(rows [][]float64, full bool) *plane {
	dim, all := len(rows[0])/2, moments.NewVector(len(rows[0]))
	for _, row := range rows {
		all.Add(row)
	}
	p := &plane{x: all.Mean[:dim], y: all.Mean[dim:], spread: deviations(&all)[:dim]}
	z, y, own := mat.NewDense(len(rows), dim, nil), mat.NewDense(len(rows), dim, nil), make([]float64, dim)
	for k, row := range rows {
		z.SetRow(k, p.standard(row))
		y.SetRow(k, linalg.Sub(row[dim:], p.y))
		floats.AddScaled(own, 1/all.N, times(z.RawRowView(k), y.RawRowView(k)))
	}
	p.respond, p.root = func(z []float64) []float64 { return times(own, z) }, divide(slices.Clone(p.y), own)
	var transposed mat.Dense
	if full && len(rows) >= 2*(dim+1) && transposed.Solve(z, y) == nil {
		slope := mat.DenseCopyOf(transposed.T())
		if gain := linalg.Inverse(slope); gain != nil {
			p.respond, p.root = func(z []float64) []float64 { return apply(slope, z) }, apply(gain, p.y)
		}
	}
	for i, step := range p.root {
		p.root[i] = p.x[i] - clamp(step, extrapolation)*p.spread[i]
	}

	// Curvature shows as a mean residual in the rows near the root.
	outer, inner := moments.NewVector(dim), moments.NewVector(dim)
	for _, row := range rows {
		e := linalg.Sub(row[dim:], p.at(row))
		outer.Add(e)
		if p.distance(row, p.root) < float64(dim) {
			inner.Add(e)
		}
	}
	p.sd = deviations(&outer)
	if inner.N == 0 {
		p.bias = 1
	} else if size := meanSquare(divide(inner.Mean, p.sd)); size*inner.N > loudness(dim) {
		p.bias = size
	}
	return p
}

func deviations(v *moments.Vector) (sd []float64) {
	for _, sum := range v.Squares {
		sd = append(sd, math.Sqrt(sum/v.N))
	}
	return sd
}

func (p *plane) standard(x []float64) []float64 {
	return divide(linalg.Sub(x[:len(p.x)], p.x), p.spread)
}

// distance returns the squared distance between two points, in spreads.
func (p *plane) distance(a, b []float64) float64 {
	return square(floats.Distance(p.standard(a), p.standard(b), 2))
}

// at returns the fitted value at x.
func (p *plane) at(x []float64) []float64 { return linalg.Along(p.y, 1, p.respond(p.standard(x))) }
