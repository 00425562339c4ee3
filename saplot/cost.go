package saplot

import (
	"image/color"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sa/sa"
)

// Cost plots the cost of the estimate against evaluations. An axis that spans a
// factor of 100 or more is logarithmic.
//
// With a nil f the cost is what an [sa.Minimizer] measured, and a lone run has a
// band of two standard errors of that measurement. Otherwise it is f of the
// estimate, for any process: f can be the cost without its noise, or its
// excess over a known minimum.
//
// Several runs are drawn as their median, in a band between their quartiles, over
// the evaluations that all of them cover.
func Cost(f func(x mat.Vector) float64, series ...Series) (*plot.Plot, error) {
	if len(series) == 0 {
		return nil, invalid("there is no series to draw")
	}
	p := newPlot("evaluations", "cost")
	var shared []string // grey entries, each for the bands of several series
	for k, s := range series {
		if err := s.check(); err != nil {
			return nil, err
		}
		points, band, err := s.costs(f)
		if err != nil {
			return nil, err
		}
		if err := addLine(p, s.Label, points, seriesColor(k), false); err != nil {
			return nil, err
		}
		label, ownEntry := "± 2 standard errors", ""
		if len(s.Runs) > 1 {
			label = "middle half of runs"
		}
		if len(series) == 1 {
			ownEntry = label
		} else if band != nil && !slices.Contains(shared, label) {
			shared = append(shared, label)
		}
		if err := addBand(p, ownEntry, band, seriesColor(k)); err != nil {
			return nil, err
		}
	}
	for _, label := range shared {
		p.Legend.Add(label, shade(new(plotter.Polygon), color.Black))
	}
	p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	logIfWide(&p.X)
	logIfWide(&p.Y)
	return finish(p), nil
}

// costAt is the cost after so many evaluations.
type costAt struct {
	evaluations float64
	sa.Measurement
}

func (s Series) costs(f func(mat.Vector) float64) (points plotter.XYs, band []span, err error) {
	runs := make([][]costAt, len(s.Runs))
	for k, run := range s.Runs {
		runs[k] = run.costs(f)
		if len(runs[k]) == 0 {
			return nil, nil, invalid("a run of the series %q has no cost; only a Minimizer measures one, so give Cost a function", s.Label)
		}
		if slices.ContainsFunc(runs[k], func(c costAt) bool { return math.IsNaN(c.Mean) }) {
			return nil, nil, invalid("a cost in the series %q is NaN", s.Label)
		}
	}
	for _, c := range runs[0] {
		x, y := c.evaluations, c.Mean
		if len(runs) > 1 {
			all := sortedCosts(runs, x)
			if all == nil {
				continue
			}
			quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, all, nil) }
			y, band = quantile(0.5), append(band, span{x, quantile(0.25), quantile(0.75)})
		} else if f == nil {
			band = append(band, span{x, y - 2*c.StdErr, y + 2*c.StdErr})
		}
		points = append(points, plotter.XY{X: x, Y: y})
	}
	if points == nil {
		return nil, nil, invalid("the runs of the series %q have no evaluations in common", s.Label)
	}
	return points, band, nil
}

// sortedCosts returns each run's latest cost, or nil if one has not begun or has ended.
func sortedCosts(runs [][]costAt, evaluations float64) []float64 {
	all := make([]float64, len(runs))
	for k, run := range runs {
		n := sort.Search(len(run), func(i int) bool { return run[i].evaluations > evaluations })
		if n == 0 || run[len(run)-1].evaluations < evaluations {
			return nil
		}
		all[k] = run[n-1].Mean
	}
	slices.Sort(all)
	return all
}

// costs leaves out the start, which a logarithmic axis cannot show.
func (t *Trace) costs(f func(mat.Vector) float64) (costs []costAt) {
	for _, s := range t.samples {
		switch n := float64(s.evaluations); {
		case n == 0:
		case f != nil:
			costs = append(costs, costAt{n, sa.Measurement{Mean: f(mat.NewVecDense(len(s.estimate), slices.Clone(s.estimate)))}})
		case s.cost != nil:
			costs = append(costs, costAt{n, *s.cost})
		}
	}
	return costs
}
