package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/legacy/auto"
	"github.com/sa/sa/internal/linalg"
)

// style is a way of choosing the search's probes. They are tried in this
// order, and each is kept for as long as the probes bear it out.
type style int

const (
	// narrow probes suit a smooth oracle whose noise cancels within a pair.
	narrow style = iota
	// dual probes follow the noise's own geometry. They suit the gradient of
	// a loss, whose Jacobian resembles its noise covariance.
	dual
	// shaped probes assume nothing, and learn their shape from the responses.
	shaped
)

// maxBlanks narrow bases with a dead direction mean that R moves by jumps there.
const maxBlanks = 7

// probeAxes starts afresh from the scales.
func (m *newton) probeAxes() {
	s := &m.search
	s.basis.Copy(linalg.Diag(m.scale))
	if s.style, s.rough, s.balanced = shaped, true, false; m.metric.noisy > 0 && !s.exactSlope {
		s.style = narrow
		s.basis.Scale(narrowly/4, s.basis)
	}
	m.probeTimes(8)
}

func (m *newton) probe() { m.probeTimes(m.search.repeats) }

func (m *newton) probeTimes(repeats int) {
	m.probes.place(m.centre, m.search.basis, m.set)
	m.phase = probing
	m.begin(probing, m.group()*min(repeats, maxTask/m.group()))
}

// retry plans other probes, and reports true, if the last ones were of the
// wrong style or too rough to judge.
func (m *newton) retry() bool {
	s := &m.search
	rough := s.rough
	s.rough = false
	switch s.style {
	case narrow:
		m.checkFloor()
		if m.probes.coupled() && m.probes.still*5 < m.probes.pairs*4 && s.blanks < maxBlanks {
			if !rough {
				return false
			}
			if !m.varies() {
				// A secant is a safer guide than a tangent, and here as precise.
				s.style, s.exactSlope, s.scaled = shaped, true, false
				m.measured()
				return true
			}
			s.slow = m.dim > 2*costly
			s.repeats = max(s.repeats, auto.Octet(12*m.dim))
			m.adapt()
			return true
		}
		if !s.scaled || !rough {
			s.style, s.scaled, s.slow = shaped, false, true
			m.measured()
			return true
		}
		if m.metric.norm(m.here.mean) < 30 {
			s.repeats = max(s.repeats, auto.Octet(10*m.dim))
		}
		if m.startDual() {
			return true
		}
	case dual:
		worst, mean := m.dualFit()
		a, _, noise := m.alignment()
		// A clear response that is not along the probes is no gradient's.
		d := float64(m.dim)
		askew := math.Pow(a.Norm(2), 2)/d-(d+6)*noise*noise > 5*mean*mean+0.01
		if mean < response/6 && !askew && s.widened < 4 {
			s.widened++
			s.dual *= 4
			m.probeDual()
			return true
		}
		if worst > mean/4 && !askew {
			return false
		}
		s.dual = -1 // never again
		if s.style = shaped; !askew && worst > mean/20 || s.rounds > s.dualFrom+s.widened+1 {
			return false // they are a fair start for shaping
		}
	default:
		return false
	}
	s.style = shaped
	s.basis.Copy(linalg.Diag(m.scale))
	m.probe()
	return true
}

// checkFloor rules out narrow probes if narrowing them has stopped narrowing
// their responses, since some of the noise does not cancel.
func (m *newton) checkFloor() {
	s := &m.search
	sizes, _ := m.probes.correlation()
	if low := floats.Min(sizes); low < 1.1*narrowly || floats.Max(sizes) > 1.8*low {
		s.floors = 0
	} else if s.floors++; s.floors == 3 {
		s.blanks = maxBlanks
	}
}

// startDual tries dual probes if the noise has a shape to follow, or the
// scales are about what they predict.
func (m *newton) startDual() bool {
	s := &m.search
	products := floats.MulTo(make([]float64, m.dim), m.scale, m.metric.sd)
	slices.Sort(products)
	quarter := m.dim / 4
	correlated := math.Pow(linalg.Mul(m.metric.whiten, linalg.Diag(m.metric.sd)).Norm(2), 2) > 2*float64(m.dim)
	if m.metric.noisy < m.dim || s.dual < 0 || !correlated && products[m.dim-1-quarter] > 10*products[quarter] {
		return false
	}
	s.dualFrom, s.widened = s.rounds, 0
	s.style, s.dual = dual, math.Sqrt(products[(m.dim-1)/2]*products[m.dim/2])/2
	m.probeDual()
	return true
}

func (m *newton) probeDual() {
	s := &m.search
	s.basis.Scale(s.dual, linalg.Mul(m.metric.whiten.T(), linalg.Rotation(m.dim, auto.Rand(m.seed, &m.draws))))
	m.probe()
}

// alignment returns the response to dual probes in their own coordinates,
// where it should resemble a multiple of the identity, and an entry's error.
func (m *newton) alignment() (a *mat.Dense, mean, noise float64) {
	turn := linalg.Mul(m.metric.colour.T(), m.probes.basis())
	turn.Scale(1/m.search.dual, turn)
	a = linalg.Mul(m.metric.whiten, m.probes.response(), turn.T())
	d := float64(m.dim)
	return a, a.Trace() / d, math.Sqrt(linalg.Sandwich(m.metric.whiten, m.probes.noise()).Trace()) / d
}

// dualFit returns how much the least responsive direction may respond to dual
// probes, and how much the average one does.
func (m *newton) dualFit() (worst, mean float64) {
	a, mean, noise := m.alignment()
	a.Add(a, mat.DenseCopyOf(a.T()))
	a.Scale(math.Copysign(0.5, mean), a)
	values, _ := linalg.Eigen(a)
	if values == nil || m.probes.shifted {
		return math.Inf(-1), math.Inf(1)
	}
	return values[0] + 2.5*noise*math.Sqrt(float64(m.dim)), math.Abs(mean)
}

// adapt plans the next probes in the light of the last.
func (m *newton) adapt() {
	s, squeeze := &m.search, m.line.narrow
	m.line.narrow = 1
	if s.resumed {
		s.resumed = false // the last probes were the pool's
		m.probe()
		return
	}
	if s.style == dual {
		s.dual *= squeeze
		m.probeDual()
		return
	}
	reshape := m.reshape
	if s.style == narrow {
		reshape = m.reshapeNarrow
	}
	s.basis.Scale(squeeze, reshape())
	for i, reach := range linalg.RowNorms(s.basis) {
		least := max(1e-13*math.Abs(m.centre[i]), 1/far)
		if !(reach > least/2) || math.IsInf(reach, 0) {
			clear(s.basis.RawRowView(i))
			s.basis.Set(i, i, least)
		} else if reach > m.limit[i] {
			floats.Scale(m.limit[i]/reach, s.basis.RawRowView(i))
			m.limit[i] = min(2.5*m.limit[i], far) // it may have been a false alarm
		}
	}
	m.probe()
}

// reshape returns a basis along which every direction responds about equally.
func (m *newton) reshape() *mat.Dense {
	s := m.spectrum()
	if s == nil {
		return m.probes.basis()
	}
	r := m.metric.white(m.here.mean)
	_, most := m.band(floats.Norm(r, 2))
	along := linalg.Apply(s.u.T(), r)
	factors, growth := make([]float64, m.dim), 3.0
	if m.metric.noisy == 0 || m.search.exactSlope || most > 10 {
		growth = 30
	}
	for k, sigma := range s.sigma {
		want, _ := m.band(math.Abs(along[k]))
		noise := s.noise[k]
		// A probe that adds much noise is too wide, however little it responds on average.
		wild := noise * math.Sqrt(m.probes.repeats()/float64(m.dim)) / (3 + 3*most)
		switch factors[k] = 1; {
		case wild > 1:
			factors[k] = max(1/wild, 0.1)
		case sigma > max(1.3*most, 2.5*noise):
			factors[k] = max(max(most, 2*noise)/sigma, 1e-3)
		case sigma <= 3*noise || sigma < want/4 && growth > 3:
			factors[k] = min(max(0.7*want/(sigma+noise), 1), growth)
		}
	}
	turn := mat.Matrix(s.v.T())
	if m.varies() {
		// Spreading each direction over all the probes keeps its share of each small.
		turn = linalg.Rotation(m.dim, auto.Rand(m.seed, &m.draws))
	}
	return linalg.Mul(m.probes.basis(), &s.v, linalg.Diag(factors), turn)
}

// reshapeNarrow is reshape for narrow probes. Each sample's response is then
// exact, and its mean square is a far steadier guide than its mean.
func (m *newton) reshapeNarrow() *mat.Dense {
	s := &m.search
	sizes, correlation := m.probes.correlation()
	if slices.Contains(sizes, 0) {
		s.blanks++
	}
	factors := make([]float64, m.dim)
	for j, size := range sizes {
		// A direction with no response may be too narrow, or respond only rarely.
		if factors[j] = math.Pow(4, float64(s.blanks)); size > 0 {
			factors[j] = min(max(narrowly/size, 1e-4), 1e6)
		}
	}
	basis := linalg.Mul(m.probes.basis(), linalg.Diag(factors))
	squares, v := linalg.Eigen(correlation)
	if squares == nil || m.probes.repeats() < float64(3*m.dim) && m.varies() {
		return basis
	}
	s.balanced = !slices.Contains(sizes, 0)
	for k, square := range squares {
		if factors[k] = 2; square > 1e-14 {
			factors[k] = min(1/math.Sqrt(square), 1e3)
		}
	}
	return linalg.Mul(basis, v, linalg.Diag(factors), v.T())
}

// varies reports whether the Jacobian differs from sample to sample.
func (m *newton) varies() bool {
	noise := linalg.Sandwich(m.metric.whiten, m.probes.noise()).Trace()
	return math.Sqrt(noise) > 1e-3*linalg.Mul(m.metric.whiten, m.probes.response()).Norm(2)
}
