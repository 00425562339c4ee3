package saplot

import (
	"errors"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sa/sa/tune"
)

// Tuning plots the cost of each run of a tuning. The runs of Config.History come
// before run 1, in grey, and a cross above the rest marks a run that crashed.
//
// A line shows the estimated mean at the best setting, in a band of two standard
// errors. Under noise some runs fall below it by luck. For a tuning that
// maximises, you may want to change Y.Label.Text.
func Tuning(res *tune.Result) (*plot.Plot, error) {
	samples := res.Samples()
	if len(samples) == 0 {
		return nil, invalid("the tuning has no run with a cost; a Match has only wins and losses")
	}
	var runs, history plotter.XYs
	var crashed crashes
	for i, s := range samples {
		at := plotter.XY{X: float64(i + 1 - (len(samples) - res.Runs)), Y: s.Cost}
		switch {
		case s.Skipped || math.IsNaN(s.Cost) || math.IsInf(s.Cost, 0):
			crashed = append(crashed, at.X)
		case at.X < 1:
			history = append(history, at)
		default:
			runs = append(runs, at)
		}
	}
	p := newPlot("run", "cost")
	p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	p.X.Min, p.X.Max = float64(res.Runs-len(samples))+0.5, float64(res.Runs)+0.5
	err := errors.Join(addDots(p, "run", runs, seriesColor(0)), addDots(p, "earlier run", history, color.Gray{Y: 150}))
	if len(crashed) > 0 {
		p.Add(crashed)
		p.Legend.Add("crashed", crashed)
	}
	if v := res.Value; v != nil {
		low, high := v.Mean-2*v.StdErr, v.Mean+2*v.StdErr
		err = errors.Join(err,
			addLine(p, "mean at Best", plotter.XYs{{X: p.X.Min, Y: v.Mean}, {X: p.X.Max, Y: v.Mean}}, color.Black, true),
			addBand(p, "± 2 standard errors", []span{{p.X.Min, low, high}, {p.X.Max, low, high}}, color.Black))
	}
	if err != nil {
		return nil, err
	}
	if len(crashed) == len(samples) {
		p.HideY()
	}
	logIfWide(&p.Y)
	return finish(p), nil
}

// crashes marks runs that have no cost, in a row above the data.
type crashes []float64

var cross = draw.GlyphStyle{Color: color.Black, Radius: dotRadius, Shape: draw.CrossGlyph{}}

const crossHeight vg.Length = 2 * gap // above the data

func (runs crashes) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	for _, run := range runs {
		c.DrawGlyphNoClip(cross, vg.Point{X: x(run), Y: c.Max.Y + crossHeight})
	}
}

func (crashes) GlyphBoxes(*plot.Plot) []plot.GlyphBox {
	return []plot.GlyphBox{{Y: 1, Rectangle: vg.Rectangle{Max: vg.Point{Y: crossHeight + 2*dotRadius}}}}
}

func (crashes) Thumbnail(c *draw.Canvas) { c.DrawGlyph(cross, c.Center()) }
