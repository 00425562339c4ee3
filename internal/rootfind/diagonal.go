package rootfind

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// diagonal is the model that takes O(d) time and memory: each equation's slope
// in its own coordinate. Its window is a box, and its probes are random corners,
// so that the other coordinates' effects are noise.
type diagonal struct {
	set  *convex.Set
	sign int

	width         []float64
	slope, doubt  []float64 // the response to a width, and its variance; a Kalman filter each
	probed        []float64 // where it last learned
	jacobian, inv []float64 // the diagonals of the model and of the gain
	blurs         []float64
	sharing       bool

	// What learn leaves for resize, in units of the noise.
	readings []reading
	unit     []float64
	power    []float64 // the mean square response of each equation to all coordinates
	limit    float64
}

func newDiagonal(widths []float64, set *convex.Set, sign int) *diagonal {
	dim := len(widths)
	zeros := func() []float64 { return make([]float64, dim) }
	return &diagonal{
		set: set, sign: sign, width: widths, slope: zeros(), doubt: slices.Repeat([]float64{math.Inf(1)}, dim),
		probed: zeros(), jacobian: zeros(), inv: zeros(), blurs: slices.Repeat([]float64{maxBlur}, dim),
	}
}

func (m *diagonal) restart(widths []float64) { *m = *newDiagonal(widths, m.set, m.sign) }

func (m *diagonal) directions() int { return corners }

func (m *diagonal) offsets(radius float64, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, corners)
	for k := range offsets {
		offsets[k] = make([]float64, len(m.width))
		var signs uint64
		for i, w := range m.width {
			if i%64 == 0 {
				signs = rng.Uint64()
			}
			offsets[k][i] = radius * w * (float64(signs>>(i%64)&1)*2 - 1)
		}
	}
	return offsets
}

func (m *diagonal) learn(pairs []pair, n *noise, x []float64, shared bool) {
	dim := len(x)
	m.readings, m.unit, m.power, m.limit = make([]reading, dim), make([]float64, dim), make([]float64, dim), math.Inf(1)
	blocked := len(slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return !p.blocked }))
	if float64(blocked) > tolerableLoss*corners {
		m.limit = retreatShrink
	}
	if pairs = slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return p.n == 0 }); len(pairs) < minCorners {
		m.readings = nil
		return
	}
	count, quiet := float64(len(pairs)), 0
	for i, w := range m.width {
		var cross, spans, odds, extra, chance float64
		for _, p := range pairs {
			z := p.span[i] / w
			cross, spans, odds = cross+z*p.odd[i], spans+z*z, odds+square(p.odd[i])
			extra += square(p.even[i] - m.jacobian[i]*p.shift[i])
			if chance += 2/p.n + 1/p.centre; p.scatter != nil {
				extra += (p.scatter[i] - square(n.sd[i])) * (1 - 2/p.n)
			}
		}
		m.unit[i] = max(n.unit[i], exactness*math.Sqrt(odds/count))
		if m.unit[i] == 0 {
			continue
		}
		m.power[i] = (odds + extra - chance*n.persistence*square(n.sd[i])) / count / square(m.unit[i])
		if spans == 0 { // a constraint fixes the coordinate
			continue
		}
		seen := cross / spans
		scatter := max(odds-seen*cross, 0) / (count - 1)
		if scatter*pairs[0].n < cancelled*square(n.sd[i]) {
			quiet++
		}
		m.update(i, seen, scatter/spans+minExcess*square(m.unit[i]), (x[i]-m.probed[i])/w)
	}
	copy(m.probed, x)
	m.sharing = shared && 2*quiet > dim
	m.setGain()
}

// update is the Kalman filter of coordinate i, which has moved by so many widths.
func (m *diagonal) update(i int, seen, variance, moved float64) {
	doubt := m.doubt[i]/memory + drift*min(moved*moved, 1)*square(m.slope[i])
	doubt += max(square(seen-m.slope[i])-loudness(1)*(doubt+variance), 0)
	share := 1 / (1 + variance/doubt)
	if !(share > 0) {
		share = 1
	}
	m.slope[i] += share * (seen - m.slope[i])
	m.doubt[i] = share * variance
}

// setGain shrinks the slopes toward their mean, by empirical Bayes, and inverts them.
func (m *diagonal) setGain() {
	var signs, count float64
	for i, a := range m.slope {
		if t := a / math.Sqrt(m.doubt[i]); m.doubt[i] < math.Inf(1) && t-t == 0 {
			signs, count = signs+clamp(t, clearly), count+1
		}
	}
	// The prior is for a slope in its own standard errors, since the units differ.
	mean := signs / max(count, 1)
	var scatter float64
	for i, a := range m.slope {
		if t := a / math.Sqrt(m.doubt[i]); m.doubt[i] < math.Inf(1) && t-t == 0 {
			scatter += square(t-mean) / count
		}
	}
	own := max(1-1/scatter, 0)
	for i, a := range m.slope {
		se := math.Sqrt(m.doubt[i])
		if !(se > 0 && se < math.Inf(1) && m.unit[i] > 0) {
			m.jacobian[i], m.inv[i], m.blurs[i] = 0, 0, maxBlur
			continue
		}
		doubt := m.doubt[i]
		if math.Abs(a/se-mean) < clearly {
			a, doubt = mean*se+own*(a-mean*se), doubt*(own+1/count)
		}
		if sign := float64(m.sign); sign != 0 {
			a = sign * max(sign*a, math.Sqrt(doubt))
		}
		m.jacobian[i], m.inv[i] = a/m.width[i], m.width[i]*(a/(a*a+doubt))
		m.blurs[i] = min(math.Sqrt(doubt)/math.Abs(a), maxBlur)
		m.readings[i].response, m.readings[i].doubt = math.Abs(a)/m.unit[i], wary*doubt/square(m.unit[i])
	}
	if !m.set.IsBox() {
		// Unequal gains would move the point of rest.
		sizes := slices.Clone(m.jacobian)
		for i, g := range sizes {
			sizes[i] = math.Abs(g)
		}
		k := math.Copysign(m.inv[floats.MaxIdx(sizes)], mean)
		for i := range m.inv {
			if m.inv[i] = k; k != 0 {
				m.jacobian[i] = 1 / k
			}
		}
	}
}

func (m *diagonal) resize(x, residual []float64, variance float64, n *noise) {
	// Each equation feels all the probes at once, which together must not be too much.
	loads := make([]float64, len(m.readings))
	for i := range m.readings {
		r := &m.readings[i]
		if r.spread = 1; m.unit[i] == 0 {
			r.spread = 0
			continue
		} else if n.sd[i] == m.unit[i] {
			r.spread = n.spread[i] / m.unit[i]
		}
		r.residual = math.Sqrt(max(square(residual[i]/m.unit[i])-loudness(1)*variance, 0))
		loads[i] = (m.power[i] - square(r.response)) / (square(r.spread) + square(r.residual) + square(r.response))
	}
	if len(loads) > 0 {
		if load := slices.Sorted(slices.Values(loads))[len(loads)/2]; load > 0 {
			m.limit = min(m.limit, max(math.Sqrt(maxLoad/load), maxShrink))
		}
	}
	for i := range m.width {
		factor := 1.0
		if m.readings != nil && m.doubt[i] < math.Inf(1) {
			factor = m.readings[i].factor()
		}
		m.setWidth(i, min(factor, m.limit), x)
	}
}

func (m *diagonal) setWidth(i int, factor float64, x []float64) {
	w := limitWidth(factor*m.width[i], x, i, m.set)
	factor = w / m.width[i]
	m.width[i], m.slope[i] = w, factor*m.slope[i]
	m.doubt[i] = factor*factor*m.doubt[i] + resized(factor)*square(m.slope[i])
}

func (m *diagonal) scale(factor float64, x []float64) {
	for i := range m.width {
		m.setWidth(i, factor, x)
	}
}

func (m *diagonal) distance(dx []float64) float64 {
	return math.Sqrt(meanSquare(divide(slices.Clone(dx), m.width)))
}

func (m *diagonal) respond(dx []float64) []float64 {
	return floats.MulTo(make([]float64, len(dx)), m.jacobian, dx)
}

func (m *diagonal) newton(y []float64, rate, limit float64) (move []float64, length float64) {
	move = make([]float64, len(y))
	for i, w := range m.width {
		z := clamp(rate*m.inv[i]*y[i]/w, limit)
		move[i], length = z*w, length+z*z
	}
	return move, math.Sqrt(length / float64(len(y)))
}

func (m *diagonal) reaction(x, y []float64) []float64 {
	r := make([]float64, len(x))
	if m.set == nil {
		return r
	}
	free := confine(linalg.Sub(x, floats.MulTo(r, m.inv, y)), x, nil)
	copy(r, free)
	m.set.Project(r)
	floats.Sub(r, free)
	return divide(r, m.inv)
}

func (m *diagonal) rounding(x []float64) []float64 {
	least := make([]float64, len(x))
	for i, g := range m.jacobian {
		least[i] = roundoff * math.Abs(g) * (math.Abs(x[i]) + m.width[i])
	}
	return least
}

func (m *diagonal) blur() float64 { return slices.Sorted(slices.Values(m.blurs))[len(m.blurs)/2] }

func (m *diagonal) resolved() []bool {
	ok := make([]bool, len(m.blurs))
	for i, b := range m.blurs {
		ok[i] = b <= clearBlur
	}
	return ok
}

func (m *diagonal) monotone() bool    { return m.blur() < clearBlur }
func (m *diagonal) cancels() bool     { return m.sharing }
func (m *diagonal) widths() []float64 { return slices.Clone(m.width) }
func (m *diagonal) gain() mat.Matrix  { return mat.NewDiagDense(len(m.inv), slices.Clone(m.inv)) }
func (m *diagonal) name() string      { return "averaged Robbins–Monro with a diagonal gain" }
