// Package study measures the automatic methods over many seeds. The study
// commands and the statistical tests share it.
package study

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/seeds"
	"github.com/sa/sa/internal/study/problem"
)

const z95 = 1.959964

// Seeds returns f of the seeds 0 to n−1, computed on every core. SA_SEED_SHIFT
// moves the seeds, so f must not use one as an index.
func Seeds[T any](n int, f func(seed uint64) (T, error)) ([]T, error) {
	out, errs := make([]T, n), make([]error, n)
	cores := runtime.GOMAXPROCS(0)
	var wg sync.WaitGroup
	for first := range cores {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := first; i < n; i += cores {
				out[i], errs[i] = f(seeds.Shifted(uint64(i)))
			}
		}()
	}
	wg.Wait()
	return out, errors.Join(errs...)
}

// Mean is a mean over runs, with its standard error.
type Mean struct{ Value, StdErr float64 }

// MeanOf returns NaNs if x is empty.
func MeanOf(x []float64) Mean {
	mean, sd := stat.MeanStdDev(x, nil)
	return Mean{mean, stat.StdErr(sd, float64(len(x)))}
}

// Score sums up runs on one problem.
type Score struct {
	// Ratio is the squared error over the least possible for the evaluations spent.
	Ratio Mean
	// Cover is the fraction of intervals that cover, and Width their width
	// over the optimal one. Both leave out runs with no interval.
	Cover, Width Mean
	// Given is the fraction of runs with an interval.
	Given float64
	// Worst is the largest error of any run, in optimal standard errors.
	Worst       float64
	Evaluations float64
}

// Grade scores results against the solution x, whose optimal standard
// deviations per evaluation are sd. Without sd it scores the coverage alone.
func Grade(results []*sa.Result, x, sd []float64) Score {
	var s Score
	var ratios, covers, widths []float64
	d := float64(len(x))
	for _, res := range results {
		var ratio, cover, width float64
		for i, truth := range x {
			se := math.NaN()
			if sd != nil {
				se = sd[i] / math.Sqrt(float64(res.Evaluations))
			}
			z := (res.X.AtVec(i) - truth) / se
			ratio += z * z / d
			s.Worst = max(s.Worst, math.Abs(z))
			if res.Lower != nil {
				width += (res.Upper.AtVec(i) - res.Lower.AtVec(i)) / (2 * z95 * se) / d
				if res.Lower.AtVec(i) <= truth && truth <= res.Upper.AtVec(i) {
					cover += 1 / d
				}
			}
		}
		ratios = append(ratios, ratio)
		s.Evaluations += float64(res.Evaluations) / float64(len(results))
		if res.Lower != nil {
			covers, widths = append(covers, cover), append(widths, width)
		}
	}
	s.Ratio, s.Cover, s.Width = MeanOf(ratios), MeanOf(covers), MeanOf(widths)
	s.Given = float64(len(covers)) / float64(len(results))
	return s
}

// FindRoot runs sa.FindRoot on p once for each seed. With deaf set, the oracle
// ignores the library's random numbers.
func FindRoot(p problem.Root, deaf bool, runs int, s sa.Settings) ([]*sa.Result, error) {
	return Seeds(runs, func(seed uint64) (*sa.Result, error) {
		oracle := p.Oracle
		if deaf {
			oracle = p.Deaf(seed)
		}
		return sa.FindRoot(context.Background(), oracle, problem.Vec(p.Start...), sa.Config{Src: rand.NewPCG(seed, 1)}, s)
	})
}

// Tolerances returns the half-widths that the best possible 95% intervals for
// p have after n evaluations.
func Tolerances(p problem.Root, n int) *mat.VecDense {
	t := mat.VecDenseCopyOf(problem.Vec(p.SD...))
	t.ScaleVec(z95/math.Sqrt(float64(n)), t)
	return t
}
