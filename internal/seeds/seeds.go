// Package seeds gives the tests their random numbers, and judges what they
// count over many seeds.
//
// Setting the environment variable SA_SEED_SHIFT to a number moves every seed,
// which shows whether a test passes by merit or by luck.
package seeds

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	shiftVariable = "SA_SEED_SHIFT"

	// shiftStride is odd and far from any small number, so that the seeds of one
	// shift are not those of another.
	shiftStride = 0x2545f4914f6cdd1d

	// falseAlarm is the chance that a check fails although its claim is true. It
	// is 3.7 standard errors, so that some hundreds of checks pass together.
	falseAlarm = 1e-4
)

// Shifted returns the seed that stands in for n. With no shift it is n.
func Shifted(n uint64) uint64 {
	// The variable is read on every call, so that the test cache sees it.
	text := os.Getenv(shiftVariable)
	if text == "" {
		return n
	}
	shift, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		panic(fmt.Sprintf("%s is %q, not a whole number", shiftVariable, text))
	}
	return n + shift*shiftStride
}

// Source returns the source of the seed n.
func Source(n uint64) rand.Source { return rand.NewPCG(Shifted(n), 7) }

// Rand returns the generator of the seed n. Its numbers are not those of Source.
func Rand(n uint64) *rand.Rand { return rand.New(rand.NewPCG(Shifted(n), 11)) }

// T is the part of testing.TB that the checks use.
type T interface {
	Helper()
	Errorf(format string, args ...any)
}

// Count returns for how many of the seeds 0 to n−1 the event happens.
func Count(n int, event func(seed uint64) bool) (hits int) {
	for seed := range n {
		if event(uint64(seed)) {
			hits++
		}
	}
	return hits
}

// AtLeast fails the test if hits in n independent runs are clearly too few for
// the rate, which is between 0 and 1. It also fails if n is too small for any
// count to be too few.
func AtLeast(t T, what string, hits, n int, rate float64) {
	t.Helper()
	chance := func(k int) float64 { return distuv.Binomial{N: float64(n), P: rate}.CDF(float64(k)) }
	if chance(0) >= falseAlarm {
		t.Errorf("%s: %d runs are too few to test the rate", what, n)
	} else if chance(hits) < falseAlarm {
		t.Errorf("%s: %d of %d runs, want a rate of at least %.3g", what, hits, n, rate)
	}
}

// AtMost is AtLeast for an event that should be rare.
func AtMost(t T, what string, hits, n int, rate float64) {
	t.Helper()
	AtLeast(t, "not "+what, n-hits, n, 1-rate)
}

// MeanWithin fails the test if the mean of the independent values x is clearly
// outside [low, high]. Either bound may be infinite, and the two may be equal.
func MeanWithin(t T, what string, x []float64, low, high float64) {
	t.Helper()
	if len(x) < 2 {
		t.Errorf("%s: %d values have no standard error", what, len(x))
		return
	}
	n := float64(len(x))
	mean, sd := stat.MeanStdDev(x, nil)
	se := sd / math.Sqrt(n)
	margin := se * distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1-falseAlarm)
	if !(mean >= low-margin && mean <= high+margin) {
		t.Errorf("%s: the mean is %.4g with a standard error of %.2g, want it in [%.4g, %.4g]", what, mean, se, low, high)
	}
}
