package saplot

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sa/sa/internal/linalg"
)

// Series is one or more runs of a method.
type Series struct {
	// Label names it in the legend. An empty one is left out.
	Label string
	// Runs must not be empty. Error draws their mean, Cost their median, and
	// Path each one.
	Runs []*Trace

	_ struct{} // literals must name their fields, so that more can be added
}

// Rate is the prediction Scale·t^-Decay for a squared error. For a covariance V
// from package theory, Scale is the trace of V. The zero value draws nothing.
type Rate struct{ Scale, Decay float64 }

// Error plots the mean squared distance of the estimate from the solution
// against steps, on log axes, with the line that theory predicts. The runs of a
// series must have equal lengths. An error below 1e-300 is left out.
func Error(solution mat.Vector, predicted Rate, series ...Series) (*plot.Plot, error) {
	if linalg.IsNil(solution) || solution.Len() == 0 {
		return nil, invalid("the solution is empty")
	}
	p := newPlot("steps", "squared error")
	for k, s := range series {
		points, err := s.errors(mat.Col(nil, 0, solution))
		if err != nil {
			return nil, err
		}
		if err := addLine(p, s.Label, points, seriesColor(k), false); err != nil {
			return nil, err
		}
	}
	if !(p.X.Min < p.X.Max) {
		return nil, invalid("log axes need two steps or more with an error above zero")
	}
	if predicted != (Rate{}) {
		line := plotter.XYs{{X: p.X.Min}, {X: p.X.Max}}
		for i, at := range line {
			line[i].Y = predicted.Scale * math.Pow(at.X, -predicted.Decay)
			if !(line[i].Y > 0) {
				return nil, invalid("the Rate %v is not positive", predicted)
			}
		}
		if err := addLine(p, "theory", line, color.Black, true); err != nil {
			return nil, err
		}
	}
	p.Y.Min, p.Y.Max = p.Y.Min/2, p.Y.Max*2
	logarithmic(&p.X)
	logarithmic(&p.Y)
	return finish(p), nil
}

func (s Series) errors(solution []float64) (points plotter.XYs, err error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	for k, first := range s.Runs[0].samples {
		var sum float64
		for _, run := range s.Runs {
			if run.Len() != s.Runs[0].Len() || run.samples[k].steps != first.steps {
				return nil, invalid("the runs of the series %q differ in length", s.Label)
			}
			if dim := len(run.samples[k].estimate); dim != len(solution) {
				return nil, invalid("the solution has length %d, want %d", len(solution), dim)
			}
			sum += math.Pow(floats.Distance(run.samples[k].estimate, solution, 2), 2)
		}
		if mean := sum / float64(len(s.Runs)); first.steps > 0 && !(mean < tiny) {
			points = append(points, plotter.XY{X: float64(first.steps), Y: mean})
		}
	}
	return points, nil
}

func (s Series) check(coordinates ...int) error {
	if len(s.Runs) == 0 {
		return invalid("the series %q has no run", s.Label)
	}
	for _, run := range s.Runs {
		if err := run.check(coordinates...); err != nil {
			return err
		}
	}
	return nil
}

// Path plots each run in the plane of coordinates i and j, with a dot at its end,
// over the rows of ode, which may be nil or come from theory.ODE. It draws the
// iterates of a textbook method, and the estimates of a self-tuning one, whose
// iterates are only probes.
func Path(i, j int, ode mat.Matrix, series ...Series) (*plot.Plot, error) {
	if len(series) == 0 {
		return nil, invalid("there is no series to draw")
	}
	p := newPlot(fmt.Sprintf("x[%d]", i), fmt.Sprintf("x[%d]", j))
	for k, s := range series {
		if err := s.check(i, j); err != nil {
			return nil, err
		}
		for _, run := range s.Runs {
			points := run.points(func(s sample) (x, y float64) { return s.x[i], s.x[j] })
			if err := addLine(p, s.Label, points, seriesColor(k), false); err != nil {
				return nil, err
			}
			if err := addDots(p, "", points[len(points)-1:], seriesColor(k)); err != nil {
				return nil, err
			}
			s.Label = ""
		}
	}
	if linalg.IsNil(ode) {
		return finish(p), nil
	}
	rows, dim := ode.Dims()
	if max(i, j) >= dim {
		return nil, invalid("the ODE's path has only %d columns", dim)
	}
	points := make(plotter.XYs, rows)
	for k := range points {
		points[k] = plotter.XY{X: ode.At(k, i), Y: ode.At(k, j)}
	}
	if err := addLine(p, "mean ODE", points, color.Black, true); err != nil {
		return nil, err
	}
	return finish(p), nil
}

// History plots coordinate i of the estimate against steps. Where there was a
// confidence interval for that coordinate of the solution, it is drawn as a band.
func History(i int, run *Trace) (*plot.Plot, error) {
	if err := run.check(i); err != nil {
		return nil, err
	}
	p := newPlot("steps", fmt.Sprintf("x[%d]", i))
	p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	points := run.points(func(s sample) (x, y float64) { return float64(s.steps), s.estimate[i] })
	spans := make([]span, run.Len())
	for k, s := range run.samples {
		spans[k] = (span{points[k].X, math.Inf(-1), math.Inf(1)})
		if s.lower != nil {
			spans[k].low, spans[k].high = s.lower[i], s.upper[i]
		}
	}
	if err := addLine(p, "estimate", points, seriesColor(0), false); err != nil {
		return nil, err
	}
	if err := addBand(p, "confidence interval", spans, seriesColor(0)); err != nil {
		return nil, err
	}
	return finish(p), nil
}

func (t *Trace) points(f func(sample) (x, y float64)) plotter.XYs {
	points := make(plotter.XYs, len(t.samples))
	for k, s := range t.samples {
		points[k].X, points[k].Y = f(s)
	}
	return points
}
