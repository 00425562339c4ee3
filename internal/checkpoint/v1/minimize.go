package v1

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/stream"
)

// tiny is the least variance, which keeps ratios finite when there is no noise.
const tiny = 1e-300

// readMinimizer reads Minimize's method: the conjugate one, or SPSA and the
// others that may have its turn.
func readMinimizer(r *reader, s space) (plan planner, source reporter) {
	kind := r.Text()
	if kind == "light" {
		m := readSPSA(r, s)
		plan, source = m, m
		r.Skip(2)
		surveying, handedOver := r.Bool(), r.Bool()
		if surveying {
			plan = readSurvey(r, s)
		}
		if !handedOver {
			return plan, source
		}
		kind = r.Text()
	}
	if kind != "dense" || s.dim > maxDense {
		r.Fail("it has no minimiser %.80q in %d dimensions", kind, s.dim)
		return nil, nil
	}
	m := readConjugate(r, s)
	return m, m
}

// jitter returns the minute offset, in widths, that kept evaluation n from repeating a point.
func jitter(n int) float64 {
	if n == 0 {
		return 0
	}
	var src stream.Source
	src.Seek(0, stream.Direction, uint64(n))
	return 1e-9 * float64(int64(src.Uint64())) * 0x1p-63
}

// octet rounds n up to a multiple of eight.
func octet(n int) int { return (n + 7) &^ 7 }

// belief is an estimated number. Its variance is +Inf if it is unknown.
type belief struct{ mean, variance float64 }

func readBelief(r *reader) belief { return belief{r.Float(), r.Float()} }

func (b belief) known() bool { return b.variance < math.Inf(1) }
func (b belief) se() float64 { return math.Sqrt(b.variance) }
func (b belief) z() float64  { return b.mean / b.se() }

// tally holds the mean and the scatter of some numbers.
type tally struct{ n, mean, scatter float64 }

func readTally(r *reader) tally { return tally{r.Float(), r.Float(), r.Float()} }

// spsaRound is three pairs of probes, and a fourth that takes turns at three checks.
const spsaRound = 8

// spsa is Minimize's O(d) method.
type spsa struct {
	space
	rounds int
	hit    int     // mean.n at the last projection
	clock  float64 // pairs since the slope last stood out from the noise

	estimate, scale, centre []float64
	deltas                  [3][]float64
	wider                   float64 // the width of the width check
	value                   belief
	mean                    *mean

	// Of a pair: its even part, the square and the variance of its odd part,
	// and the variance of a value.
	rise, signal, noise, spread tally
}

func readSPSA(r *reader, s space) *spsa {
	r.Skip(2)
	m := &spsa{space: s, rounds: r.Count(), hit: r.Count(), clock: r.Float(), wider: r.Float()}
	r.Skip(3 * s.dim)
	m.estimate, m.scale, m.centre = r.Finite(s.dim), r.Finite(s.dim), r.Finite(s.dim)
	for k := range m.deltas {
		m.deltas[k] = r.Finite(s.dim)
	}
	r.Skip(3)
	m.value = readBelief(r)
	r.Skip(2)
	m.rise = readTally(r)
	r.Skip(3)
	m.signal, m.noise, m.spread = readTally(r), readTally(r), readTally(r)
	r.Skip(10)
	m.mean = readMean(r, s.dim)
	return m
}

func (m *spsa) size() int { return spsaRound }

func (m *spsa) point(dst []float64, i int) int {
	const widthCheck, noiseCheck = 1, 2
	t := jitter(m.rounds*spsaRound + i)
	switch check := m.rounds % 3; {
	case i < 2*len(m.deltas) || check == noiseCheck:
		m.probe(dst, m.centre, side(i)+t, m.deltas[i/2%len(m.deltas)])
		return i &^ 1
	case check == widthCheck:
		m.probe(dst, m.centre, side(i)*m.wider, m.deltas[0])
	case side(i) > 0:
		m.probe(dst, m.centre, t, m.deltas[0])
	default:
		m.probe(dst, m.estimate, t, m.deltas[0])
		return i
	}
	return 0
}

func (m *spsa) report(t *Tuned) {
	f, dim := &t.Findings, float64(m.dim)
	f.Method, f.Widths, f.Noise = "scaled SPSA with averaging", m.scale, []float64{math.Sqrt(m.spread.mean)}
	f.Common = m.noise.n > 3 && m.noise.mean < m.spread.mean/8
	f.Value, f.ValueStdErr, f.HasValue = m.value.mean, m.value.se(), m.value.known()
	variance := (m.rise.scatter + 2*m.noise.mean) / (max(m.rise.n-1, 0) + 2)
	rise := belief{m.rise.mean, max(variance/max(m.rise.n, 1), tiny)}
	if m.rise.n > 0 {
		gain := floats.MulTo(make([]float64, m.dim), m.scale, m.scale)
		floats.Scale(dim/max(2*(math.Abs(rise.mean)+rise.se()), math.Sqrt(m.signal.mean)/2), gain)
		f.Gain = mat.NewDiagDense(m.dim, gain)
	}
	travelling := m.clock < 10*dim
	t.Estimate = m.estimate
	if !travelling {
		f.Pooled = spsaRound * m.mean.effective()
	}
	switch e := &t.Errors; {
	case m.hit > m.mean.n/2:
		e.Withheld = infer.Constrained
	case travelling && 3*float64(m.rounds) > 40*dim:
		e.Withheld = infer.Drifting
	case travelling:
		e.Withheld = infer.TooEarly
	case rise.z() < 5:
		e.Withheld = infer.Flat
	case m.project(linalg.Along(m.estimate, 2, m.scale)) || m.project(linalg.Along(m.estimate, -2, m.scale)):
		e.Withheld = infer.Constrained // there was no room to check the bias
	default:
		*e = m.mean.errors(false)
		e.Bias = floats.ScaleTo(make([]float64, len(e.StdErr)), 1.5, e.StdErr)
	}
}

// survey measured the scale of each coordinate of a box, or of the whole space.
type survey struct {
	space
	x, widths []float64
	round     []int // the coordinates that get a pair; the other points are at x
}

func readSurvey(r *reader, s space) *survey {
	m := &survey{space: s, x: r.Finite(s.dim), widths: r.Finite(s.dim)}
	found := r.Finite(s.dim)
	r.Skip(s.dim + 3)
	next, most := r.Int(0, s.dim), r.Int(1, 62)
	for i := next; i < s.dim && len(m.round) < most; i++ {
		if found[i] == 0 {
			m.round = append(m.round, i)
		}
	}
	if !s.set.IsBox() {
		r.Fail("it was saved with another kind of Projection")
	}
	return m
}

func (m *survey) size() int { return octet(4 + 2*len(m.round)) }

func (m *survey) point(dst []float64, k int) int {
	copy(dst, m.x)
	if k >= 2*len(m.round) {
		return 0
	}
	i := m.round[k/2]
	x, lo, hi := m.x[i], math.Inf(-1), math.Inf(1)
	if m.set != nil {
		lo, hi = m.set.Lower[i], m.set.Upper[i]
	}
	up, down := clip(x+m.widths[i], lo, hi)-x, x-clip(x-m.widths[i], lo, hi)
	// With no room on one side, both go to the other.
	if up < down/4 {
		up = -down / 2
	} else if down < up/4 {
		down = -up / 2
	}
	dst[i] = clip(x+[2]float64{up, -down}[k%2], lo, hi)
	return 0
}

// clip limits v to [lo, hi], and takes NaN to lo.
func clip(v, lo, hi float64) float64 {
	if !(v > lo) {
		return lo
	}
	return min(v, hi)
}
