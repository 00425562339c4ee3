package saplot

import (
	"errors"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sa/sa"
)

const (
	// curvePoints are about two pixels apart at the usual sizes.
	curvePoints = 250
	// largestRing, as a multiple of a single trial's radius, keeps the curve in view.
	largestRing = 4
)

// Threshold plots the trials, at 1 for a yes and 0 for a no, and the fitted chance
// of a yes in a band of two standard errors. A ring's area grows with the number
// of trials at its level.
//
// A black dot marks the threshold, on a bar that is the 95% interval for its true
// level. The bar is cut off at the edge of the plot. There is neither while the
// threshold is out of range.
func Threshold(t *sa.Threshold) (*plot.Plot, error) {
	if t == nil {
		return nil, invalid("the Threshold is nil")
	}
	res, err := t.Report(sa.Settings{})
	if err != nil {
		return nil, err
	}
	levels, yes := t.Trials()
	if len(levels) == 0 {
		return nil, invalid("the Threshold has no trial")
	}
	r, p := t.Response(), newPlot("level", "chance of a yes")
	low, high := min(r.Low, slices.Min(levels)), max(r.High, slices.Max(levels))
	spread := floats.Span
	if r.Log {
		spread = floats.LogSpan
		logarithmic(&p.X)
	}
	at := spread(make([]float64, curvePoints), low, high)
	at[0], at[curvePoints-1] = low, high // without rounding, which could cost the axis its end labels
	curve, band := make(plotter.XYs, len(at)), make([]span, len(at))
	for i, level := range at {
		c := t.Chance(level)
		curve[i], band[i] = plotter.XY{X: level, Y: c.Mean}, span{level, max(c.Mean-2*c.StdErr, 0), min(c.Mean+2*c.StdErr, 1)}
	}
	err = errors.Join(addTrials(p, levels, yes), addLine(p, "fitted chance", curve, seriesColor(0), false), addBand(p, "± 2 standard errors", band, seriesColor(0)))
	if res.Lower != nil {
		bar := plotter.XYs{{X: max(res.Lower.AtVec(0), low), Y: r.Rate}, {X: min(res.Upper.AtVec(0), high), Y: r.Rate}}
		err = errors.Join(err, addDots(p, "threshold", plotter.XYs{{X: res.X.AtVec(0), Y: r.Rate}}, color.Black), addLine(p, "its 95% interval", bar, color.Black, false))
	}
	if err != nil {
		return nil, err
	}
	p.Y.Min, p.Y.Max = 0, 1
	return finish(p), nil
}

// addTrials draws one ring for the trials that share a level and a response.
func addTrials(p *plot.Plot, levels []float64, yes []bool) error {
	var points plotter.XYs
	counts := map[plotter.XY]float64{}
	for i, level := range levels {
		at := plotter.XY{X: level}
		if yes[i] {
			at.Y = 1
		}
		if counts[at] == 0 {
			points = append(points, at)
		}
		counts[at]++
	}
	rings, err := plotter.NewScatter(drawable(slices.Clone(points)))
	if err != nil {
		return invalid("a trial cannot be drawn: %v", err)
	}
	rings.GlyphStyle = draw.GlyphStyle{Color: seriesColor(2), Radius: dotRadius, Shape: draw.RingGlyph{}}
	rings.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		style := rings.GlyphStyle
		style.Radius *= vg.Length(min(math.Sqrt(counts[points[i]]), largestRing))
		return style
	}
	p.Add(rings)
	p.Legend.Add("trials", rings)
	return nil
}
