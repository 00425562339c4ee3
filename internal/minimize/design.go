package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/regress"
)

// order is a group of terms that share a prior variance. With r = ‖z‖:
type order int

const (
	constant  order = iota // 1
	radial                 // r²
	quartic                // r⁴
	linear                 // z
	cubic                  // z·r², the only cubic that biases the slope
	traceless              // z·zᵀ less its trace
	orders
)

// span returns the range of the terms of an order below traceless.
func (o order) span(dim int) (from, to int) {
	starts := [...]int{0, 1, 2, 3, 3 + dim, 3 + 2*dim}
	return starts[o], starts[o+1]
}

// terms returns those of the orders below traceless at z.
func terms(z []float64) []float64 {
	r2 := floats.Dot(z, z)
	return slices.Concat([]float64{1, r2, r2 * r2}, z, floats.ScaleTo(make([]float64, len(z)), r2, z))
}

// polynomial is level + Coef·terms(z) + zᵀ·h·z, where h has no trace.
type polynomial struct {
	*regress.Fit
	level float64
	h     *mat.Dense
}

// design is a weighted regression on the rows of a sample.
//
// The 2d+3 terms below traceless are solved for directly. The d²/2 others would
// cost O(d⁴) a row that way, so they are found by conjugate gradients, at O(d²) a
// row and round. The probes point in random directions, so a few rounds will do.
type design struct {
	dim    int
	plain  *mat.Dense // the terms, with a column for each row of the sample
	direct *regress.Design
	roots  []float64 // of the weights
	groups []sample  // whose means are taken out, or nil

	weight float64 // of all the rows
	rows   float64 // the evaluations among them that have a residual, by weight
	energy float64 // the weighted sum of the squares of the traceless terms
}

// newDesign takes out the mean of each stream if common is set, and with it the
// noise that the stream's rows share.
func newDesign(s sample, common bool) *design {
	dim := len(s[0].z)
	_, count := cubic.span(dim)
	d := &design{dim: dim, plain: mat.NewDense(count, len(s), nil), roots: make([]float64, len(s))}
	r2 := d.term(radial, 0)
	for k := range s {
		r := &s[k]
		for i, v := range r.z {
			d.term(linear, i)[k] = v
		}
		r2[k], d.roots[k] = square(r.radius), math.Sqrt(r.used())/r.noise
		d.weight += r.used()
		d.energy += square(d.roots[k]*r2[k]) * (1 - 1/float64(dim))
		if !r.summary {
			d.rows += r.used()
		}
	}
	floats.AddConst(1, d.term(constant, 0))
	floats.MulTo(d.term(quartic, 0), r2, r2)
	for i := range dim {
		floats.MulTo(d.term(cubic, i), d.term(linear, i), r2)
	}
	if common {
		d.groups = s.groups()
	}
	for _, g := range d.groups {
		if !g[0].summary {
			d.rows = max(d.rows-g[0].used(), 0)
		}
	}
	x := mat.DenseCopyOf(d.plain)
	for k := range count {
		d.weigh(x.RawRowView(k))
	}
	d.direct = regress.NewDesign(x)
	return d
}

// term returns term i of an order at every row.
func (d *design) term(o order, i int) []float64 {
	from, _ := o.span(d.dim)
	return d.plain.RawRowView(from + i)
}

// weigh turns a number for each row into an observation of unit weight, in place.
func (d *design) weigh(v []float64) []float64 {
	rest, roots := v, d.roots
	for _, g := range d.groups {
		n := len(g)
		floats.AddConst(-meanOf(rest[:n], roots[:n]), rest[:n])
		rest, roots = rest[n:], roots[n:]
	}
	floats.Mul(v, d.roots)
	return v
}

// meanOf returns the mean of v by the squares of roots, or 0 if they are all 0. It
// is exact if the elements that count are equal.
func meanOf(v, roots []float64) (mean float64) {
	var total float64
	for i, root := range roots {
		if root > 0 {
			total += root * root
			mean += (v[i] - mean) * (root * root / total)
		}
	}
	return mean
}

// quadratic returns zᵀ·h·z at each row.
func (d *design) quadratic(h *mat.Dense) []float64 {
	sum, part := make([]float64, len(d.roots)), make([]float64, len(d.roots))
	for i := range d.dim {
		floats.ScaleTo(part, h.At(i, i), d.term(linear, i))
		for j := range i {
			kernel.Step(part, part, d.term(linear, j), -2*h.At(i, j))
		}
		floats.Mul(part, d.term(linear, i))
		floats.Add(sum, part)
	}
	return sum
}

// correlate returns the traceless part of Σ v·z·zᵀ, for weighed residuals v. It is
// the adjoint of quadratic followed by weigh.
func (d *design) correlate(v []float64) *mat.Dense {
	h, part := linalg.New(d.dim), make([]float64, len(v))
	v = floats.MulTo(make([]float64, len(v)), v, d.roots)
	for i := range d.dim {
		floats.MulTo(part, v, d.term(linear, i))
		for j := range i + 1 {
			h.Set(i, j, floats.Dot(part, d.term(linear, j)))
			h.Set(j, i, h.At(i, j))
		}
	}
	shiftDiagonal(h, -h.Trace()/float64(d.dim))
	return h
}

func shiftDiagonal(h *mat.Dense, by float64) {
	for i := range h.RawMatrix().Rows {
		h.Set(i, i, h.At(i, i)+by)
	}
}

// predict returns p at each row.
func (d *design) predict(p polynomial) []float64 {
	y := make([]float64, len(d.roots))
	if p.Fit != nil {
		floats.AddTo(y, d.quadratic(p.h), linalg.Apply(d.plain.T(), p.Coef))
	}
	floats.AddConst(p.level, y)
	return y
}

// solve regresses weighed values y, with a ridge on each order. It starts from the
// best multiple of guess, if that is not nil, as the traceless part. The Fit is nil
// if y is not finite.
func (d *design) solve(y []float64, ridges [orders]float64, guess *mat.Dense, rounds int) polynomial {
	var ridge []float64
	for o := range traceless {
		from, to := o.span(d.dim)
		ridge = append(ridge, slices.Repeat([]float64{ridges[o]}, to-from)...)
	}
	p := polynomial{Fit: d.direct.Fit(y, ridge), h: linalg.New(d.dim)}
	if p.Fit == nil || d.dim == 1 {
		return p
	}
	if guess != nil {
		d.descend(p, guess, ridges[traceless])
	}
	direction, last := linalg.New(d.dim), math.Inf(1)
	for range rounds {
		descent, along := linalg.Data(d.correlate(p.Residuals)), linalg.Data(direction)
		floats.AddScaled(descent, -ridges[traceless], linalg.Data(p.h))
		size := floats.Dot(descent, descent)
		floats.AddScaledTo(along, descent, size/last, along)
		last = size
		// Noise alone leaves each term an error that is worth one residual's square.
		negligible := gradientGain * float64(len(along)) * floats.Dot(p.Residuals, p.Residuals) / float64(len(y))
		if !(d.descend(p, direction, ridges[traceless]) > negligible) {
			break
		}
	}
	return p
}

// descend moves p's traceless part to its best place along a direction, and the other
// terms with it. It returns the fall in the penalised sum of squares.
func (d *design) descend(p polynomial, direction *mat.Dense, ridge float64) float64 {
	along, move := linalg.Data(direction), d.weigh(d.quadratic(direction))
	taken := d.direct.Refit(p.Fit, move)
	slope := floats.Dot(move, p.Residuals) - ridge*floats.Dot(along, linalg.Data(p.h))
	t := slope / (floats.Dot(move, taken.Residuals) + ridge*floats.Dot(along, along))
	if !(math.Abs(t) < math.Inf(1)) {
		return 0
	}
	floats.AddScaled(linalg.Data(p.h), t, along)
	floats.AddScaled(p.Coef, -t, taken.Coef)
	floats.AddScaled(p.Residuals, -t, taken.Residuals)
	return t * slope
}

// standardize returns the weighed values with a mean square of 1, and the mean and
// the spread that it took out.
func (d *design) standardize(values []float64) (y []float64, mean, spread float64) {
	y, mean = slices.Clone(values), meanOf(values, d.roots)
	floats.AddConst(-mean, y)
	spread = floats.Norm(d.weigh(y), 2) / math.Sqrt(d.weight)
	floats.Scale(1/spread, y)
	return y, mean, spread
}

// restore undoes standardize on a solution. It sets the level, which a fit within
// streams leaves open, so that the residuals have the mean 0.
func (d *design) restore(p polynomial, values []float64, spread float64) polynomial {
	for _, v := range [...][]float64{p.Coef, p.Residuals, linalg.Data(p.h)} {
		floats.Scale(spread, v)
	}
	p.level = meanOf(linalg.Sub(values, d.predict(p)), d.roots)
	return p
}

// leastSquares regresses values with no prior to speak of.
func (d *design) leastSquares(values []float64) polynomial {
	y, mean, spread := d.standardize(values)
	var ridges [orders]float64
	for o := range ridges {
		ridges[o] = leastResidual * d.weight
	}
	p := d.solve(y, ridges, nil, evidenceRounds*gradientWork/d.dim)
	if p.Fit == nil {
		return polynomial{level: mean}
	}
	return d.restore(p, values, spread)
}

// tracelessFit returns the degrees of freedom that the traceless terms use under a
// ridge, and the variance of each for unit noise. Those are the Marchenko–Pastur
// law's for random directions, of which each mirrored pair of rows is one.
func (d *design) tracelessFit(ridge float64) (df, variance float64) {
	count, pairs := float64(d.dim*(d.dim+1)/2-1), d.weight/2
	if count == 0 {
		return 0, 0
	}
	signal := d.energy / count / ridge
	b := 1 + signal + count*signal/pairs
	df = 2 * count * signal / (b + math.Sqrt(max(b*b-4*count*signal*signal/pairs, 0)))
	return df, max(1-df/count, 1/(1+signal)) / ridge
}
