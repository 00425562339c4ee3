package quantile

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

const (
	// refresh is the growth of the count, as a divisor, after which scores are
	// taken against a new estimate. A stale one correlates them by about 1/refresh.
	refresh = 64
	// minSamples is the fewest in which autocorrelation can be seen.
	minSamples = 100
	// minBeyond is the fewest independent samples that an interval needs on the
	// thinner side of the quantile. Fewer cannot show whether they cluster.
	minBeyond = 10
	// maxTime is the longest correlation time, in batches, that batch means can
	// measure. A trend shows 1.
	maxTime = 0.5
)

// Estimator follows one quantile of a stream.
type Estimator struct {
	p       float64
	summary summary

	// Each sample is scored by the side of a recent estimate on which it falls,
	// less the score to be expected if the order of the samples were random.
	scores              dependence
	threshold, expected float64
	due                 int // the count at which those two are next renewed
}

// New returns an Estimator of the p-quantile, for p in (0, 1).
func New(p float64) *Estimator {
	return &Estimator{p: p, summary: summary{entries: make([]entry, 0, Capacity)}, scores: dependence{length: 1}}
}

// Len returns the number of samples.
func (q *Estimator) Len() int { return q.summary.n }

// Add takes a finite sample.
func (q *Estimator) Add(x float64) {
	s := &q.summary
	if s.n > 0 {
		q.scores.add(below(x, q.threshold) - q.expected)
	}
	s.add(x)
	if len(s.entries) == Capacity {
		rank := q.p * float64(s.n)
		s.thin(rank, 1+math.Sqrt(rank*(1-q.p)))
	}
	if s.n >= q.due {
		value, rank := s.nearest(q.rank())
		q.threshold, q.expected, q.due = value, rank/float64(s.n+1), s.n+s.n/refresh
	}
}

// below counts a tie as a half, to match the middle rank of tied samples.
func below(x, threshold float64) float64 {
	switch {
	case x < threshold:
		return 1
	case x > threshold:
		return 0
	}
	return 0.5
}

func (q *Estimator) rank() int { return int(math.Ceil(q.p * float64(q.Len()))) }

// Value returns the sample of rank ⌈p·n⌉, or a kept one near it.
func (q *Estimator) Value() float64 {
	value, _ := q.summary.nearest(q.rank())
	return value
}

// Estimate is a value and, unless that is withheld, an interval.
type Estimate struct {
	Value, Lower, Upper float64
	Withheld            infer.Reason
}

// StdErr returns that of a normal estimate with as wide an interval at the level.
func (e Estimate) StdErr(level float64) float64 { return (e.Upper/2 - e.Lower/2) / normal(level) }

// normal returns the z for which |Z| ≤ z with probability level.
func normal(level float64) float64 { return math.Sqrt2 * math.Erfinv(level) }

// Sequential returns the level to ask for, so as to keep the given one when
// sampling stops at the first narrow interval.
func Sequential(level float64) float64 { return min(1-(1-level)/2, math.Nextafter(1, 0)) }

// Estimate returns the Value, between two samples that enclose the quantile
// with at least the probability level.
func (q *Estimator) Estimate(level float64) Estimate {
	value := q.Value()
	lo, hi, why := q.ranks(level)
	if why != infer.None {
		return Estimate{Value: value, Withheld: why}
	}
	lower, upper := q.summary.enclose(lo, hi)
	return Estimate{Value: value, Lower: min(lower, value), Upper: max(upper, value)}
}

// ranks returns those of an interval's ends. The number of independent samples
// below the quantile is binomial, whatever their distribution. Correlated
// samples count as fewer.
func (q *Estimator) ranks(level float64) (lo, hi int, why infer.Reason) {
	n, thinner := float64(q.Len()), min(q.p, 1-q.p)
	if n < minSamples {
		return 0, 0, infer.TooEarly
	}
	time, df := q.scores.time()
	if time > maxTime*float64(q.scores.length) {
		return 0, 0, infer.Drifting
	}
	// The time is an estimate, which Student's distribution allows for.
	allowance := infer.Student(level, df) / infer.Student(level, math.Inf(1))
	worth := math.Floor(n / max(1, time*allowance*allowance))
	if worth*thinner < minBeyond {
		return 0, 0, infer.TooEarly
	}
	// Count from the nearer end, so that both tails are treated alike.
	near, far := binomialQuantile(worth, thinner, (1-level)/2), binomialQuantile(worth, thinner, (1+level)/2)+1
	if near < 1 || far > worth { // at a level very near 1
		return 0, 0, infer.TooEarly
	}
	lo, hi = int(near/worth*n+0.5), int(far/worth*n+0.5)
	if q.p > thinner {
		lo, hi = q.Len()+1-hi, q.Len()+1-lo
	}
	return lo, hi, infer.None
}

// binomialQuantile returns the least k with P(Binomial(n, p) ≤ k) ≥ probability.
func binomialQuantile(n, p, probability float64) float64 {
	return float64(sort.Search(int(n), func(i int) bool {
		k := float64(i)
		return mathext.RegIncBeta(n-k, k+1, 1-p) >= probability
	}))
}

// State lists the fields for a checkpoint.
func (q *Estimator) State(c *codec.Codec) {
	q.summary.state(c)
	q.scores.state(c)
	c.Float(&q.threshold, &q.expected)
	c.Count(&q.due)
	if !(q.expected >= 0 && q.expected <= 1) {
		c.Fail("a probability is %v", q.expected)
	}
}
