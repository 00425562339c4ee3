package minimize

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/regress"
)

// row is an evaluation, or stands for count of them.
type row struct {
	x, y   []float64 // y is nil if the evaluation was lost
	count  float64
	stream int
}

// archive holds the evaluations of a run in bounded memory.
type archive struct {
	rows         []row
	dim, outputs int
	keep         int // the rows that are left by compress, of archiveRoom times as many
}

func (a *archive) add(x, y []float64, stream int) {
	a.rows = append(a.rows, row{slices.Clone(x), slices.Clone(y), 1, stream})
}

func (a *archive) full() bool { return len(a.rows) >= archiveRoom*a.keep }

// near is a row as a window sees it.
type near struct {
	*row
	z              []float64
	radius, weight float64
}

// sample is the rows in and about a window, with those of a stream together.
type sample []near

// locate returns every row as the window about centre sees it.
func (a *archive) locate(w *window, centre []float64) sample {
	s, zs := make(sample, len(a.rows)), make([]float64, len(a.rows)*a.dim)
	for i := range a.rows {
		r, z := &a.rows[i], zs[i*a.dim:][:a.dim]
		w.locate(z, r.x, centre)
		s[i] = near{row: r, z: z, radius: math.Sqrt(floats.Dot(z, z))}
		if u := s[i].radius / kernelRadius; u < 2 {
			s[i].weight = r.count / (1 + square(square(u*u*u)))
		}
	}
	slices.SortStableFunc(s, func(p, q near) int { return cmp.Compare(p.stream, q.stream) })
	return s
}

// split returns the rows that bear on the window: those with values that a smooth
// surface could pass through, and those that were lost or lie on a wall.
func (s sample) split() (valued, lost sample) {
	var probes []float64
	low, central := math.Inf(1), math.Inf(-1)
	for _, r := range s {
		if r.y != nil && r.radius <= edge {
			if low = min(low, r.y[0]); r.radius > innerRadius/edge {
				probes = append(probes, r.y[0])
			} else {
				central = max(central, r.y[0])
			}
		}
	}
	wall, outerWall := math.Inf(1), math.Inf(1)
	if slices.Sort(probes); len(probes) > 0 {
		middle, high := probes[len(probes)/2], probes[len(probes)-1]
		if outerWall = high + wallHeight*(high-low); middle > low {
			wall = middle + wallOverMedian*(middle-low)
		}
		// A penalty shows even if most probes meet it.
		if floor := max(probes[len(probes)/(2*innerEvery)], central); floor > low {
			wall = min(wall, floor+penaltyHeight*(floor-low))
		}
	}
	for _, r := range s {
		switch {
		case r.weight == 0:
		case r.y == nil || r.y[0] > wall || r.y[0] > outerWall && r.radius > edge:
			lost = append(lost, r)
		default:
			valued = append(valued, r)
		}
	}
	return valued, lost
}

// walled returns the weight of the lost rows in the window that do have values.
func (s sample) walled() (sum float64) {
	for _, r := range s {
		if r.y != nil && r.radius <= edge {
			sum += r.weight
		}
	}
	return sum
}

// groups returns the runs of rows that share a stream.
func (s sample) groups() []sample {
	var groups []sample
	for len(s) > 0 {
		n := 1
		for n < len(s) && s[n].stream == s[0].stream {
			n++
		}
		groups, s = append(groups, s[:n]), s[n:]
	}
	return groups
}

func (s sample) weight() (sum float64) {
	for _, r := range s {
		sum += r.weight
	}
	return sum
}

// mean returns the weighted mean of a number for each row.
func (s sample) mean(v []float64) (mean float64) {
	total := s.weight()
	for i, r := range s {
		mean += r.weight / total * v[i]
	}
	return mean
}

// compress makes room. It forgets the rows that are farthest from the window,
// and if that is not enough, it thins out the rest.
func (a *archive) compress(w *window, centre []float64, common bool) {
	all := a.locate(w, centre)
	valued, lost := all.split()
	kept := all
	if len(valued)+len(lost) <= a.keep {
		slices.SortStableFunc(kept, func(p, q near) int { return cmp.Compare(p.radius, q.radius) })
		kept = kept[:a.keep]
	} else {
		share := float64(a.keep) / float64(len(valued)+len(lost))
		kept = append(valued.summary(share, common), lost.thin(share)...)
	}
	rows := make([]row, min(len(kept), archiveRoom*a.keep-1), archiveRoom*a.keep)
	for i := range rows {
		rows[i] = *kept[i].row
	}
	a.rows = rows
}

// thin returns copies of about the given share of the groups, which stand for
// as many evaluations as s. It is systematic resampling by count.
func (s sample) thin(share float64) sample {
	groups := s.groups()
	var total float64
	for _, g := range groups {
		total += g[0].count
	}
	stride := total / max(share*float64(len(groups)), 1)
	var kept sample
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
			r.row = &row{r.x, slices.Clone(r.y), count, r.stream}
			kept = append(kept, r)
		}
	}
	return kept
}

// summary thins s, and alters the values that are left so that they give the
// same least-squares fit as s, with residuals that suit their greater weight.
func (s sample) summary(share float64, common bool) sample {
	kept := s.thin(share)
	if len(kept) == 0 {
		return kept
	}
	before := make(map[int]float64, len(s))
	for _, r := range s {
		before[r.stream] = r.count
	}
	whole, part := s.design(common), kept.design(common)
	ridge := slices.Repeat([]float64{summaryRidge * s.weight()}, termCount(len(s[0].z)))
	plain := kept.terms()
	for j := range s[0].y {
		y, mean := s.values(unit(j, len(s[0].y)))
		goal := whole.Fit(s.weigh(y, common), ridge)
		if goal == nil {
			continue
		}
		if common { // that fit has no constant, but a constraint needs its level
			mean -= s.mean(predict(s.terms(), goal))
		}
		fitted, rest := predict(plain, goal), make([]float64, len(kept))
		for i, r := range kept {
			rest[i] = (r.y[j] - mean - fitted[i]) * math.Sqrt(before[r.stream]/r.count)
		}
		if stray := part.Fit(kept.weigh(slices.Clone(rest), common), ridge); stray != nil {
			floats.Sub(rest, predict(plain, stray))
		}
		mean -= kept.mean(rest)
		for i, r := range kept {
			r.y[j] = mean + fitted[i] + rest[i]
		}
	}
	return kept
}

func predict(terms *mat.Dense, f *regress.Fit) []float64 {
	var y mat.VecDense
	y.MulVec(terms.T(), mat.NewVecDense(len(f.Coef), f.Coef))
	return y.RawVector().Data
}

// values returns a combination of each row's outputs less its weighted mean, and
// that mean.
func (s sample) values(weights []float64) (y []float64, mean float64) {
	y = make([]float64, len(s))
	first := floats.Dot(weights, s[0].y)
	for i, r := range s {
		y[i] = floats.Dot(weights, r.y) - first
	}
	mean = s.mean(y)
	floats.AddConst(-mean, y)
	return y, first + mean
}

// terms returns the regressors, with a column for each row of s.
func (s sample) terms() *mat.Dense {
	dim := len(s[0].z)
	x := mat.NewDense(termCount(dim), len(s), nil)
	z, _ := linear.span(dim)
	for j, r := range s {
		for i, v := range r.z {
			x.RawRowView(z + i)[j] = v
		}
	}
	fillTerms(x, dim)
	return x
}

// design returns the weighted regressors.
func (s sample) design(common bool) *regress.Design {
	x := s.terms()
	weigh := s.weigher(common)
	for k := range x.RawMatrix().Rows {
		weigh(x.RawRowView(k))
	}
	return regress.NewDesign(x)
}

func (s sample) weigh(v []float64, common bool) []float64 {
	s.weigher(common)(v)
	return v
}

// weigher returns a function that scales a number for each row by the root of
// its weight. If common is set it first takes out the mean of each stream, and
// with it the noise that the stream's rows share.
func (s sample) weigher(common bool) func(v []float64) {
	roots := make([]float64, len(s))
	for i, r := range s {
		roots[i] = math.Sqrt(r.weight)
	}
	var groups []sample
	if common {
		groups = s.groups()
	}
	return func(v []float64) {
		rest := v
		for _, g := range groups {
			var sum, weight float64
			for i := range g {
				sum, weight = sum+g[i].weight*rest[i], weight+g[i].weight
			}
			floats.AddConst(-sum/weight, rest[:len(g)])
			rest = rest[len(g):]
		}
		floats.Mul(v, roots)
	}
}

func (a *archive) state(c *codec.Codec) {
	n := len(a.rows)
	if c.Int(&n, 0, archiveRoom*a.keep); c.Reading() {
		a.rows = make([]row, n)
	}
	for i := range a.rows {
		r := &a.rows[i]
		valued := r.y != nil
		if c.Bool(&valued); c.Reading() {
			if r.x = make([]float64, a.dim); valued {
				r.y = make([]float64, a.outputs)
			}
		}
		c.Finite(r.x, r.y)
		c.Float(&r.count)
		c.Count(&r.stream)
	}
}
