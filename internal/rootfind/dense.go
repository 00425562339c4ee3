package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// dense is the model with a full Jacobian. Its window is an ellipsoid, and its
// probes lie on the axes.
type dense struct {
	dim int
	set *convex.Set

	window, inverse *mat.Dense // the axes as columns, and that matrix's inverse
	probed          []float64  // where it last learned
	filter          filter
	monotony        monotony
	shapes          []shape // one for each axis
	blind           float64 // how far axes have grown in search of a response, with no residual to remove
	sharing         bool

	jacobian *mat.Dense // after shrinkage
	// The gain is fromAxes·toAxes, by way of the principal axes of the response.
	toAxes, fromAxes *mat.Dense
	blurs            []float64 // the relative error of the response along each
	trust            []float64 // the share of a window that a step may go along each

	last lesson
}

// lesson is what learn leaves for resize.
type lesson struct {
	unit  []float64  // of each equation
	white *mat.Dense // whitens noise of that size
	axes  *mat.Dense // the principal axes in window coordinates, or nil after a failure
	// Along each principal axis: the response, as a row, and its whitened variance.
	response *mat.Dense
	doubts   []float64
	trials   []trial
}

// trial is a pair beside the filter's forecast for it.
type trial struct {
	pair
	z    []float64 // its span in window coordinates
	miss []float64 // its odd part less the forecast
	// The mean squares of the whitened miss and even part, and the most that chance gives each.
	odds, oddChance, evens, evenChance float64
}

func newDense(widths []float64, set *convex.Set, sign int) *dense {
	dim := len(widths)
	m := &dense{
		dim: dim, set: set, blind: 1, monotony: newMonotony(dim, sign), probed: make([]float64, dim),
		jacobian: linalg.New(dim), toAxes: linalg.New(dim), fromAxes: linalg.New(dim),
	}
	m.restart(widths)
	return m
}

func (m *dense) restart(widths []float64) {
	m.window, m.inverse, m.filter = linalg.Diag(widths), linalg.New(m.dim), newFilter(m.dim)
	for i, w := range widths {
		m.inverse.Set(i, i, 1/w)
	}
	m.blurs, m.trust, m.shapes = slices.Repeat([]float64{maxBlur}, m.dim), make([]float64, m.dim), make([]shape, m.dim)
}

func (m *dense) directions() int { return m.dim }

func (m *dense) offsets(radius float64, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, m.dim)
	for k, j := range rng.Perm(m.dim) { // so that a chain's lag is noise, not bias
		offsets[k] = mat.Col(nil, j, m.window)
		floats.Scale(radius*float64(1-2*rng.IntN(2)), offsets[k])
	}
	return offsets
}

func (m *dense) learn(pairs []pair, n *noise, x []float64, shared bool) {
	l := &m.last
	*l = lesson{unit: m.units(pairs, n)}
	l.white = n.whitener(n.sd, l.unit)
	for _, p := range pairs {
		z := apply(m.inverse, p.span)
		l.trials = append(l.trials, trial{pair: p, z: z, miss: linalg.Sub(p.odd, apply(m.filter.slope, z))})
	}
	m.filter.measureExcess(l.trials, l.unit, n, shared)
	m.sharing = shared && m.filter.meanExcess() < cancelled

	white := m.filter.whitener(n, l.unit)
	moved := floats.Norm(apply(m.inverse, linalg.Sub(x, m.probed)), 2)
	for j := range m.shapes {
		m.shapes[j].fade(1 - square(min(moved*moved/float64(m.dim)+m.filter.changed, 1)))
	}
	m.filter.age(white, moved)
	copy(m.probed, x)
	for j := range l.trials {
		m.examine(&l.trials[j], n)
	}
	for _, t := range l.trials {
		if t.n > 0 { // a large even part marks an outlier, or a pair that is too wide
			m.filter.update(t.z, t.odd, max(1, t.evens/t.evenChance)/t.n, n.spike(t.n), white)
		}
	}
	m.monotony.add(pairs, l.unit, m.widths())
	m.setGain(shrink(m.filter.slope, m.filter.doubt, white, m.window, n))
}

// units returns each equation's noise, or more if its response is far larger.
func (m *dense) units(pairs []pair, n *noise) []float64 {
	unit := linalg.RowNorms(m.filter.slope)
	for i, response := range unit {
		for _, p := range pairs {
			if p.n > 0 {
				response = max(response, math.Abs(p.odd[i]))
			}
		}
		unit[i] = max(n.unit[i], n.floor*response)
	}
	return unit
}

// examine measures how far a pair departs from the linear model.
func (m *dense) examine(t *trial, n *noise) {
	if t.n == 0 {
		return
	}
	white, shift := m.last.white, apply(m.inverse, t.shift)
	tails, doubt := 1+heavyTails/t.n, loudness(m.dim)*m.filter.meanExcess()
	miss, forecast := apply(white, t.miss), apply(white, linalg.Sub(t.odd, t.miss))
	even := apply(white, linalg.Sub(t.even, apply(m.filter.slope, shift)))
	t.odds, t.evens = meanSquare(miss), meanSquare(even)
	t.oddChance = tails*n.chance(t.n)*min(1, t.n/n.persistence) + n.spike(t.n) + doubt*m.filter.variance(t.z)
	t.evenChance = tails*n.chance(1/(1/t.n+1/t.centre)) + n.spike(min(t.n, t.centre)) + doubt*m.filter.variance(shift)

	axis, size := floats.MaxIdx(absolute(t.z)), floats.Dot(forecast, forecast)
	z, shape := t.z[axis], &m.shapes[axis]
	outer := math.Copysign(1, math.Abs(z)-(1+innerRadius)/2)
	shape.bow.add(outer*floats.Dot(miss, forecast)/size, size*t.n/m.filter.meanExcess())
	shape.curve.add(floats.Dot(even, forecast)/size/z, size*z*z/(max(2-m.filter.meanExcess(), 1)/t.n+1/t.centre)/n.persistence)
}

// setGain chooses the gain that minimises the expected squared residual after a
// step, given the doubt about a slope with so many free parameters.
func (m *dense) setGain(slope *mat.Dense, parameters float64) {
	l, d, excess := &m.last, float64(m.dim), m.filter.meanExcess()
	a := linalg.Mul(l.white, slope)
	if m.monotony.sign() != 0 && m.blur() > sharpBlur {
		m.lean(a, excess*(parameters/d+leanExtra))
	}
	normal := linalg.Mul(a.T(), a)
	floats.AddScaled(linalg.Data(normal), caution*excess*parameters/d, linalg.Data(m.filter.doubt))
	values, axes := linalg.Eigen(normal)
	jacobian := linalg.Mul(slope, m.inverse)
	if values == nil || !kernel.Finite(linalg.Data(jacobian)) {
		m.restart(m.widths())
		return
	}
	along := linalg.Mul(axes.T(), a.T())
	m.jacobian, m.fromAxes, m.toAxes = jacobian, linalg.Mul(m.window, axes), linalg.Mul(along, l.white)
	l.axes, l.response, l.doubts = axes, linalg.Mul(axes.T(), slope.T()), make([]float64, m.dim)
	for k, value := range values {
		value = max(value, singular*values[m.dim-1], 1/convex.Far)
		floats.Scale(1/value, m.toAxes.RawRowView(k))
		m.trust[k] = square(min(d*meanSquare(along.RawRowView(k))/value, 1))
		l.doubts[k] = excess * m.filter.variance(mat.Col(nil, k, axes)) * (parameters/d + unseen*(1-parameters/d/d))
		if m.blurs[k] = math.Sqrt(l.doubts[k]) / floats.Norm(apply(l.white, l.response.RawRowView(k)), 2); !(m.blurs[k] < maxBlur) {
			m.blurs[k] = maxBlur
		}
	}
}

// lean adds to the whitened slope a about as much as is in doubt, in the form of
// a monotone function. Where the slope is unclear, the step is then that of plain
// Robbins–Monro, as in pseudo-transient continuation.
func (m *dense) lean(a *mat.Dense, variance float64) {
	monotone := mat.DenseCopyOf(m.window)
	for i, w := range m.widths() {
		floats.Scale(m.monotony.signOf(i)*m.last.unit[i]/w, monotone.RawRowView(i))
	}
	var svd mat.SVD
	if monotone = linalg.Mul(m.last.white, monotone); !kernel.Finite(linalg.Data(monotone)) || !svd.Factorize(monotone, mat.SVDFull) {
		return
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	monotone.Mul(&u, v.T()) // the nearest orthogonal matrix
	monotone.Apply(func(_, j int, q float64) float64 { return q * math.Sqrt(variance*m.filter.doubt.At(j, j)) }, monotone)
	q := linalg.Data(monotone)
	if against := -floats.Dot(linalg.Data(a), q) / floats.Dot(q, q); finite(against) {
		floats.AddScaled(linalg.Data(a), leaning+max(against, 0), q)
	}
}

func (m *dense) distance(dx []float64) float64 { return floats.Norm(apply(m.inverse, dx), math.Inf(1)) }

func (m *dense) respond(dx []float64) []float64 { return apply(m.jacobian, dx) }

// newton cuts the step along each principal axis by itself, so that one in
// doubt does not hold the others back.
func (m *dense) newton(y []float64, rate, limit float64) (move []float64, length float64) {
	z := apply(m.toAxes, y)
	for k, v := range z {
		z[k] = clamp(rate*v, limit*m.trust[k])
		length = max(length, math.Abs(z[k]))
	}
	return apply(m.fromAxes, z), length
}

func (m *dense) reaction(x, y []float64) []float64 {
	if m.set != nil {
		step, _ := m.newton(y, -1, convex.Far)
		if rest, bound := m.set.Rest(x, step, y, m.jacobian, m.widths()); bound {
			if r := linalg.Along(y, 1, m.respond(linalg.Sub(rest, x))); kernel.Finite(r) {
				return r
			}
		}
	}
	return make([]float64, m.dim)
}

func (m *dense) bound(moves []float64) []float64 {
	return apply(mat.NewDense(m.dim, m.dim, absolute(linalg.Data(m.jacobian))), moves)
}

func (m *dense) blur() float64 { return floats.Max(m.blurs) }

// coordinateBlurs averages over the axes that make up each coordinate's width.
func (m *dense) coordinateBlurs() []float64 {
	blurs := make([]float64, m.dim)
	for i, width := range m.widths() {
		var unclear, variance float64
		for k, blur := range m.blurs {
			share := square(m.fromAxes.At(i, k) / width)
			if variance += share * square(min(blur, clearBlur)); blur > clearBlur {
				unclear += share
			}
			if m.shapes[k].barred > 0 {
				unclear += square(m.window.At(i, k) / width)
			}
		}
		if blurs[i] = math.Inf(1); unclear < square(unclearShare) && finite(variance) {
			blurs[i] = min(math.Sqrt(variance), clearBlur)
		}
	}
	return blurs
}

func (m *dense) monotone(dx []float64) bool {
	return m.monotony.along(divide(slices.Clone(dx), m.widths()))
}

func (m *dense) sign() float64     { return m.monotony.sign() }
func (m *dense) doubtSign()        { m.monotony.all.sum = 0 }
func (m *dense) cancels() bool     { return m.sharing }
func (m *dense) widths() []float64 { return linalg.RowNorms(m.window) }
func (m *dense) gain() mat.Matrix  { return linalg.Mul(m.fromAxes, m.toAxes) }
func (m *dense) name() string      { return "averaged Robbins–Monro with a matrix gain" }
