package quantile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/infer"
)

// orders give sample i of n.
var orders = map[string]func(i, n float64, rng *rand.Rand) float64{
	"random":     func(_, _ float64, rng *rand.Rand) float64 { return rng.Float64() },
	"tied":       func(_, _ float64, rng *rand.Rand) float64 { return math.Round(300 * rng.NormFloat64()) },
	"rising":     func(i, _ float64, _ *rand.Rand) float64 { return i },
	"falling":    func(i, _ float64, _ *rand.Rand) float64 { return -i },
	"closing in": func(i, n float64, _ *rand.Rand) float64 { return (n - i) * (2*math.Mod(i, 2) - 1) },
	"shifting":   func(i, n float64, rng *rand.Rand) float64 { return rng.NormFloat64() + 2*math.Floor(3*i/n) },
}

func feed(p float64, n int, order string) (q *Estimator, sorted []float64) {
	q, rng := New(p), rand.New(rand.NewPCG(1, 2))
	for i := range n {
		sorted = append(sorted, orders[order](float64(i), float64(n), rng))
		q.Add(sorted[i])
	}
	slices.Sort(sorted)
	return q, sorted
}

func TestExactWhileFew(t *testing.T) {
	for order := range orders {
		for _, p := range []float64{1e-9, 0.01, 0.5, 0.9, 1 - 1e-9} {
			for _, n := range []int{1, 2, 5, 100, Capacity - 1} {
				if q, sorted := feed(p, n, order); q.Value() != stat.Quantile(p, stat.Empirical, sorted, nil) {
					t.Errorf("%s, p = %v, n = %d: %v", order, p, n, q.Value())
				}
			}
		}
	}
}

func TestRankBoundsHoldInAnyOrder(t *testing.T) {
	const n = 30_000
	for order := range orders {
		for _, p := range []float64{0.001, 0.5, 0.99} {
			q, sorted := feed(p, n, order)
			for k := 1; k <= n; k += 7 {
				if lower, upper := q.summary.enclose(k, k); lower > sorted[k-1] || upper < sorted[k-1] {
					t.Fatalf("%s: rank %d is %v, outside [%v, %v]", order, k, sorted[k-1], lower, upper)
				}
			}
			slack := 0.03 * min(p, 1-p)
			if v := q.Value(); v < sorted[int((p-slack)*n)-1] || v > sorted[int((p+slack)*n)] || cap(q.summary.entries) != Capacity {
				t.Errorf("%s, p = %v: %v, want %v, from %d entries", order, p, v, sorted[int(p*n)], cap(q.summary.entries))
			}
		}
	}
}

func TestDoubtStaysBelowTheSamplingError(t *testing.T) {
	const n = 3_000_000
	q, rng := New(0.5), rand.New(rand.NewPCG(1, 2))
	for range n {
		q.Add(rng.Float64())
	}
	lower, upper := q.summary.enclose(n/2, n/2)
	if se := 0.5 / math.Sqrt(n); upper-lower > se {
		t.Errorf("the sample median is known to %.2f standard errors", (upper-lower)/se)
	}
}

// Tables give ranks 40 and 61 for the median of 100, and 2 and 9 of 10.
func TestBinomialRanks(t *testing.T) {
	for n, want := range map[float64][2]float64{100: {40, 61}, 10: {2, 9}} {
		if got := [2]float64{binomialQuantile(n, 0.5, 0.025), binomialQuantile(n, 0.5, 0.975) + 1}; got != want {
			t.Errorf("n = %v: %v, want %v", n, got, want)
		}
	}
}

func TestWithheld(t *testing.T) {
	for _, c := range []struct {
		order    string
		p, level float64
		n        int
		want     infer.Reason
	}{
		{"random", 0.5, 0.95, 99, infer.TooEarly},
		{"random", 0.999, 0.95, 9000, infer.TooEarly},
		{"random", 0.99, 1 - 1e-15, 2500, infer.TooEarly},
		{"rising", 0.5, 0.95, 9000, infer.Drifting},
		{"random", 0.999, 0.95, 30_000, infer.None},
	} {
		if q, _ := feed(c.p, c.n, c.order); q.Estimate(c.level).Withheld != c.want {
			t.Errorf("%+v: %+v", c, q.Estimate(c.level))
		}
	}
}

func TestEarlierEstimate(t *testing.T) {
	q, _ := feed(0.5, 10_000, "random")
	alone := q.Estimate(0.95)
	se := alone.StdErr(0.95)
	pooled := Earlier{N: 10_000, Value: alone.Value + se, StdErr: se, DF: 1e5}.Pool(q, 0.95)
	if math.Abs(pooled.Value-alone.Value-se/2) > 1e-12 || math.Abs(pooled.StdErr(0.95)/se-math.Sqrt(0.5)) > 1e-4 {
		t.Errorf("two equally good estimates pool to %+v, from %+v", pooled, alone)
	}
	for _, wrong := range []Earlier{{N: 1e6, Value: 0.6, StdErr: 1e-4, DF: 10}, {N: 5, Value: 0.5}} {
		if got := wrong.Pool(q, 0.95); got != alone {
			t.Errorf("%+v was not overruled: %+v", wrong, got)
		}
	}
}
