package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/ellipsoid"
)

// row is an evaluation, or sums up count of them.
type row struct {
	x, y   []float64 // y is nil if the evaluation was lost
	stream int
	count  float64
	// A summary holds the bulk of the objective in y, and the mean and the mean
	// square of what the outliers add to it in these.
	summary          bool
	tail, tailSquare float64
}

// archive holds the evaluations of a run in bounded memory, in order of stream.
type archive struct {
	rows         []row
	dim, outputs int
}

// keep returns the number of rows of each kind that compress leaves.
func (a *archive) keep() int { return keptRows + keptPerTerm*a.dim*(a.dim+1)/2 }

func (a *archive) full() bool { return len(a.rows) >= archiveRoom*a.keep() }

func (a *archive) add(x, y []float64, stream int) {
	i := len(a.rows)
	for i > 0 && a.rows[i-1].stream > stream {
		i--
	}
	a.rows = slices.Insert(a.rows, i, row{x: slices.Clone(x), y: slices.Clone(y), stream: stream, count: 1})
}

// near is a row as a window sees it.
type near struct {
	*row
	z              []float64
	radius, weight float64
	noise          float64 // its size here, over the usual in the window
	outlier        bool    // it is left out of the fit
	residual       float64 // from the fit of the bulk
}

// used returns the row's weight in the fit.
func (r *near) used() float64 {
	if r.outlier {
		return 0
	}
	return r.weight
}

// sample is some rows as a window sees them, with those of a stream together.
type sample []near

// locate returns every row as the window about centre sees it.
func (a *archive) locate(w *ellipsoid.Ellipsoid, centre []float64) sample {
	s, zs := make(sample, len(a.rows)), make([]float64, len(a.rows)*a.dim)
	for i := range a.rows {
		r, z := &a.rows[i], zs[i*a.dim:][:a.dim]
		w.Locate(z, r.x, centre)
		s[i] = near{row: r, z: z, noise: 1, radius: math.Sqrt(floats.Dot(z, z))}
		if u := s[i].radius / kernelRadius; u < 2 {
			s[i].weight = r.count / (1 + square(square(u*u*u)))
		}
	}
	return s
}

// where returns a copy of the rows that meet a condition.
func (s sample) where(meets func(r *near) bool) sample {
	kept := make(sample, 0, len(s))
	for i := range s {
		if meets(&s[i]) {
			kept = append(kept, s[i])
		}
	}
	return kept
}

func isValued(r *near) bool { return r.weight > 0 && r.y != nil }

func isProbe(r *near) bool { return r.radius > innerRadius/edge && r.radius <= edge }

func isLost(r *near) bool { return r.weight > 0 && r.y == nil }

// groups returns the runs of rows that share a stream, and so its noise. A summary
// has lost that noise.
func (s sample) groups() []sample {
	var groups []sample
	for len(s) > 0 {
		n := 1
		for n < len(s) && s[n].stream == s[0].stream && s[n].summary == s[0].summary {
			n++
		}
		groups, s = append(groups, s[:n]), s[n:]
	}
	return groups
}

// compress makes room. It forgets the rows that are farthest from the window, and
// if that is not enough, it sums up all but the latest.
func (a *archive) compress(w *ellipsoid.Ellipsoid, centre []float64, common bool) {
	all := a.locate(w, centre)
	kept := all.where(func(r *near) bool { return r.weight > 0 })
	if old := len(kept) - a.keep(); old > a.keep() {
		kept = append(kept[:old].where(isValued).summarize(a.keep(), common), kept[old:]...)
	} else {
		slices.SortStableFunc(all, func(p, q near) int { return cmp.Compare(p.radius, q.radius) })
		kept = all[:max(len(kept), a.keep())]
		slices.SortStableFunc(kept, func(p, q near) int { return cmp.Compare(p.stream, q.stream) })
	}
	a.rows = make([]row, len(kept), max(len(kept), archiveRoom*a.keep()))
	for i, r := range kept {
		a.rows[i] = *r.row
	}
}

// summarize returns about n rows that stand for s. They lie on the least-squares
// surfaces of s, and so give the same fit.
func (s sample) summarize(n int, common bool) sample {
	if len(s) == 0 {
		return nil
	}
	kept, outputs := s.thin(float64(n)/float64(len(s))), len(s[0].y)
	if len(kept) == 0 {
		return nil
	}
	s.markOutliers(common, noise{}, nil)
	if outputs > 1 && s.judgeTail() != walled {
		s.admit()
	}
	at, bulk := newDesign(kept, false), newDesign(s, common)
	for j := range outputs {
		for i, y := range at.predict(bulk.leastSquares(s.values(unit(j, outputs), false))) {
			kept[i].y[j] = y
		}
	}
	if tail := s.judgeTail(); tail != scattered && tail != varying || failingRegion(s, nil) != nil {
		return kept
	}
	var squares, weights [2]float64 // of the inner and of the outer rows
	tails, sizes := make([]float64, len(s)), make([]float64, len(s))
	for i := range s {
		r := &s[i]
		tails[i], sizes[i] = r.tailMoments()
	}
	s.admit()
	for i := range s {
		squares[s[i].ring()] += s[i].used() * sizes[i]
		weights[s[i].ring()] += s[i].used()
	}
	for i, tail := range at.predict(newDesign(s, false).leastSquares(tails)) {
		r := &kept[i]
		r.tail, r.tailSquare = tail, squares[r.ring()]/max(weights[r.ring()], 1)
	}
	return kept
}

// thin returns summary rows at about the given share of the groups, which count
// as many evaluations as s. It is systematic resampling by count.
func (s sample) thin(share float64) (kept sample) {
	groups := s.groups()
	var total float64
	for _, g := range groups {
		total += g[0].count
	}
	stride := total / max(share*float64(len(groups)), 1)
	owed := stride / 2
	for _, g := range groups {
		owed += g[0].count
		count := stride * math.Floor(owed/stride)
		if !(count > 0) {
			continue
		}
		owed -= count
		for _, r := range g {
			r.weight *= count / r.count
			r.row = &row{x: r.x, y: make([]float64, len(r.y)), stream: r.stream, count: count, summary: true}
			kept = append(kept, r)
		}
	}
	return kept
}

// values returns a combination of each row's outputs, with or without the tail
// that a summary holds apart.
func (s sample) values(weights []float64, withTail bool) []float64 {
	y := make([]float64, len(s))
	for i, r := range s {
		y[i] = merit(weights, r.y)
		if withTail {
			y[i] += weights[0] * r.tail
		}
	}
	return y
}

func (a *archive) state(c *codec.Codec) {
	n := len(a.rows)
	c.Len(&n, a.dim)
	if c.Reading() {
		a.rows = make([]row, n)
	}
	for i := range a.rows {
		r := &a.rows[i]
		valued := r.y != nil
		c.Bool(&valued, &r.summary)
		if c.Reading() {
			r.x, r.count = make([]float64, a.dim), 1
			if valued {
				r.y = make([]float64, a.outputs)
			}
		}
		c.Finite(r.x, r.y)
		c.Count(&r.stream)
		if r.summary {
			c.Float(&r.count, &r.tail, &r.tailSquare)
		}
	}
}
