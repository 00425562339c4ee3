package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// pool is the state of the refinement. It runs in epochs of growing length,
// each of which observes R at one centre and then checks the Jacobian G. With
// x̄ and ȳ the means over all the epochs, the estimate is x̄ − G⁻¹ȳ.
//
// Each centre is placed so as to bring ȳ back to zero. An error in G then
// hardly reaches the estimate, and G can get by on a small share of the work.
type pool struct {
	chunk int  // evaluations in a round; the rounds' means measure the noise
	fresh bool // the centre is farther out than the probes have been

	n      float64
	x, y   []float64  // means
	last   []float64  // the mean of the latest epoch
	noise  *mat.Dense // long-run covariance of one observation
	weight float64    // evaluations behind it
	spread float64    // Σ weight²/df over the epochs, for its degrees of freedom
	open   bool       // the current epoch is not in these yet

	slope
	linearity linearity
	reach     float64 // of the probes, in noise units
	smooth    bool    // the probes can be narrow
	bent      bool    // the last ones were far too wide for a linear model

	// The longest moves of the estimate and of the centre, in the slope's frame.
	trust, stride float64

	strikes   int     // epochs in a row that contradicted the pool
	recoils   int     // moves in a row that were taken back
	unsettled int     // epochs to come that are too far from the last to pool with it
	misfit    float64 // recent squared misses of the model, over what noise explains
}

func newPool(dim int) pool {
	return pool{
		chunk: 1, x: make([]float64, dim), y: make([]float64, dim), last: make([]float64, dim),
		noise: linalg.New(dim), slope: newSlope(dim),
	}
}

func (p *pool) reset(frame *mat.Dense, reach, trust float64) {
	p.slope.reset(frame)
	p.reach, p.trust, p.n, p.weight, p.spread = reach, trust, 0, 0, 0
	p.stride = trust
	p.strikes, p.recoils, p.misfit, p.bent, p.smooth = 0, 0, 1, false, false
}

// startPool begins the refinement at goal, if the Jacobian can be inverted.
func (m *newton) startPool(goal []float64, s *spectrum) bool {
	p := &m.pool
	var logs float64
	for _, sigma := range s.sigma {
		logs += math.Log(sigma) / float64(m.dim)
	}
	// Asking for less than the search got ends any saturation of the probes.
	basis, reach, trust := m.probes.basis(), min(0.8*math.Exp(logs), 0.5), 3.0
	smooth := m.search.style == narrow
	if smooth {
		basis, reach, trust = m.reshapeNarrow(), response/2, response/narrowly
	}
	frame := linalg.Inverse(basis)
	if frame == nil {
		return false
	}
	p.reset(frame, reach, trust)
	if p.smooth = smooth; !p.add(m.probes.block(smooth), m.metric) {
		return false
	}
	goal, _ = m.leash(m.centre, goal)
	p.noise.Copy(m.here.covariance())
	copy(p.x, m.centre)
	copy(p.y, m.here.mean)
	copy(p.last, m.here.mean)
	m.search.failures = 0
	m.startEpoch(goal)
	return true
}

func (m *newton) startEpoch(centre []float64) {
	p := &m.pool
	n := min(max(m.spent/5, 24*m.dim), maxTask/2)
	p.chunk = min(max(min(int(math.Sqrt(float64(n))), n/(4*m.dim))&^7, 8), maxRound)
	p.fresh = m.distance(centre, m.centre) > p.reach
	p.open = true
	m.moveTo(centre)
	m.here.reset()
	m.begin(pooling, n/p.chunk*p.chunk)
}

// distance returns that between two points, in noise units.
func (m *newton) distance(a, b []float64) float64 {
	return m.metric.norm(linalg.Apply(m.pool.jacobian, linalg.Sub(a, b)))
}

func (m *newton) addChunk(values []float64) {
	// Summing relative to the first value keeps a noiseless element exact.
	mean, first := make([]float64, m.dim), values[:m.dim]
	for y := range slices.Chunk(values, m.dim) {
		kernel.Accumulate(mean, y, first, 1)
	}
	floats.AddScaledTo(mean, first, float64(m.dim)/float64(len(values)), mean)
	m.here.add(mean)
}

// solution is the pool's estimate.
type solution struct {
	x     []float64
	n     float64
	mean  []float64 // of the centres
	quiet []float64 // the part of the step that no noise obscures
	bound bool
	stray bool // the Newton step went beyond what the search has seen
}

// solve takes a Newton step from the pooled means, with the open epoch in them.
func (m *newton) solve() solution {
	p := &m.pool
	s := solution{n: p.n, mean: p.x}
	y := p.y
	if n := float64(m.here.n * p.chunk); p.open && n > 0 {
		s.n += n
		s.mean = linalg.Along(p.x, n/s.n, linalg.Sub(m.centre, p.x))
		y = linalg.Along(p.y, n/s.n, linalg.Sub(m.here.mean, p.y))
	}
	base, latest := m.centre, m.here.mean
	if m.here.n == 0 {
		base, latest = m.search.safe, p.last
	}
	r := linalg.Along(y, 1, linalg.Apply(p.jacobian, linalg.Sub(base, s.mean)))
	// Without noise there is nothing to average, and the latest value is best.
	floats.Add(r, m.metric.quietPart(linalg.Sub(latest, r)))
	s.quiet = linalg.Apply(p.inverse, m.metric.quietPart(latest))
	step := linalg.Apply(p.inverse, r)
	floats.Scale(-1, step)
	s.x, s.bound = m.set.Rest(base, step, r, p.jacobian, m.widths())
	s.x, s.stray = m.leash(base, s.x)
	if t := &m.table; m.dim == 1 && (s.x[0] < t.fence[0] || s.x[0] > t.fence[1]) {
		// R has a clear sign at the fence, so the root is well short of it.
		s.x[0], s.stray = (min(max(s.x[0], t.fence[0]), t.fence[1])+(t.fence[0]+t.fence[1])/2)/2, true
		m.set.Project(s.x)
	}
	return s
}

// pooled ends an epoch's observations at the centre.
func (m *newton) pooled() {
	p := &m.pool
	n, df := float64(m.here.n*p.chunk), float64(max(m.here.n-1, 1))
	cov := m.here.covariance()
	cov.Scale(float64(p.chunk), cov)
	if m.recoil(cov) {
		return
	}
	// Noise that changes much from centre to centre betrays a bend in R that the
	// residual is too noisy to show.
	if m.dim > 1 && m.noiseChange(cov) > 5 && m.distance(m.centre, p.x) > 0.06 {
		p.n, p.unsettled = 0, 2
	} else if p.unsettled = max(p.unsettled-1, 0); p.unsettled > 0 {
		p.n = 0
	}
	if p.weight == 0 {
		p.weight, p.spread = n/4, n*n/16/df // the search's sample steadies the first epoch
	}
	// Forgetting lets go of early centres, and of chunks too short for correlated noise.
	p.weight, p.spread = 0.9*p.weight+n, 0.81*p.spread+n*n/df
	blend(linalg.Data(p.noise), linalg.Data(cov), n/p.weight)
	m.metric.fit(p.noise)

	miss := linalg.Sub(m.here.mean, linalg.Along(p.y, 1, linalg.Apply(p.jacobian, linalg.Sub(m.centre, p.x))))
	floats.Sub(miss, m.metric.quietPart(miss))
	d := float64(m.dim)
	if p.strikes == 0 {
		m.moor(p.inverse, math.Sqrt(d/n))
	}
	size := math.Pow(m.metric.norm(miss), 2) / (1/n + 1/p.n)
	if p.n > 0 {
		p.misfit += (min(size, 3*d+25)/d - p.misfit) / 4
	}
	if p.strikes++; p.n == 0 || size < 3*d+25 {
		p.strikes = 0
	} else if !p.smooth && m.dim > 1 && m.metric.norm(miss) < 0.04 {
		p.strikes = 0 // a small step of a staircase
		p.n /= 2
	} else {
		if m.dim > 1 && !p.smooth {
			m.anchor.lapses++
		}
		// The Jacobian mispredicted the centre, most likely from too wide a view.
		p.n = 0
		p.reach *= 0.6
		p.forget(0.2)
	}
	p.n += n
	blend(p.x, m.centre, n/p.n)
	blend(p.y, m.here.mean, n/p.n)
	copy(p.last, m.here.mean)
	p.open = false
	if m.dim == 1 {
		m.table.merge(site{x: m.centre[0], mean: m.here.mean[0], scatter: (n - 1) * p.noise.At(0, 0), n: int(n)})
	}
	// In one dimension a centre with a clear sign is of more use to the bisection.
	signed := m.dim == 1 && m.metric.norm(m.here.mean) > max(0.6, 3/math.Sqrt(n))
	if s := m.solve(); signed || p.strikes > 2 || s.stray && (m.dim == 1 || p.strikes > 1) || m.distance(s.x, m.centre) > 0.6+3*math.Sqrt(d/n) {
		m.resumeSearch()
		return
	}
	m.check()
}

// blend moves a the fraction t of the way to b.
func blend(a, b []float64, t float64) {
	if t == 1 {
		copy(a, b)
		return
	}
	kernel.Accumulate(a, b, a, t)
}

func (m *newton) resumeSearch() {
	if m.dim == 1 {
		m.planBracket()
		return
	}
	s := &m.search
	s.reason, s.resumed = infer.Drifting, true
	s.samples = min(max(s.samples, auto.Octet(m.spent/32)), maxTask)
	m.measure()
}

func (m *newton) poolErrors() infer.Errors {
	p, s := &m.pool, m.solve()
	d, lever := float64(m.dim), m.distance(s.x, s.mean)
	switch {
	case s.bound:
		return infer.Errors{Withheld: infer.Constrained}
	case p.linearity.suspicion > 0:
		return infer.Errors{Withheld: infer.Flat}
	case m.dim > 1 && s.n < 400*d && m.search.style == narrow:
		return infer.Errors{Withheld: infer.TooEarly} // a rare, large term may not have shown yet
	case p.weight == 0 || m.poolDoubt() > resolved:
		return infer.Errors{Withheld: infer.TooEarly}
	case p.strikes > 0 || s.stray || p.bent || lever*lever > (3*d+25)/s.n:
		return infer.Errors{Withheld: infer.Drifting}
	}
	cov, doubt := linalg.Sandwich(p.inverse, p.noise), linalg.Sandwich(p.inverse, p.doubt)
	e := infer.Errors{StdErr: make([]float64, m.dim), DF: make([]float64, m.dim), Bias: make([]float64, m.dim)}
	for i := range m.dim {
		// The error of G scales the standard error, as a lack of samples would.
		e.DF[i] = p.weight * p.weight / p.spread
		if v := cov.At(i, i); v > 0 {
			e.DF[i] = max(1/(1/e.DF[i]+2*doubt.At(i, i)/v/d), 2)
		}
		e.Bias[i] = 2*math.Abs(s.quiet[i]) + 1e-15*math.Abs(s.x[i])
	}
	// Where R is rough, the latest centres miss the model by more than chance,
	// and those misses do not average out.
	rough := 1.0
	if !p.smooth && m.spent > 5000 {
		rough += 6 * max(p.misfit-1-1/math.Sqrt(d), 0)
	}
	cov.Apply(func(i, j int, v float64) float64 { return rough*v/s.n + doubt.At(i, j)*lever*lever/d }, cov)
	for i := range m.dim {
		e.StdErr[i] = math.Sqrt(max(cov.At(i, i), 0))
	}
	e.Covariance = func() *mat.SymDense { return linalg.Sym(cov) }
	return e
}

func (p *pool) state(c *codec.Codec) {
	c.Int(&p.chunk, 1, maxRound)
	c.Count(&p.strikes, &p.recoils, &p.unsettled)
	c.Bool(&p.fresh, &p.open, &p.smooth, &p.bent)
	c.Float(&p.n, &p.weight, &p.spread, &p.reach, &p.trust, &p.stride, &p.misfit)
	p.slope.state(c)
	p.linearity.state(c)
	c.Floats(p.x, p.y, p.last, linalg.Data(p.noise))
}
