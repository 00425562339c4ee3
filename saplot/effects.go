package saplot

import (
	"cmp"
	"errors"
	"image/color"
	"math"
	"slices"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sa/sa/tune"
)

const (
	// fewValues of a parameter, or fewer, are drawn one by one and not as a curve.
	fewValues = 2
	// panelRunes fit side by side under a panel.
	panelRunes = 24
	// longestOption keeps a slanted label from taking the panel's height.
	longestOption = 14
	// A panel needs panelWidth points at the full size of text, and reads best
	// if that is panelAspect times its height.
	panelWidth, panelAspect = 180, 1.2
)

// Effects plots how the mean of a run changes with each parameter while the others
// stay at their best values, which a black dot marks. The band, or the bar of an
// option, is a 95% confidence interval for that change. Give it the Effects of a
// [tune.Result], or some of them.
//
// The panels share one vertical scale, so that the parameters can be compared. To
// see the small effects, leave out the large ones. A panel shrinks if it has less
// than about 200 by 170 points. With a single effect, the axes of the returned
// plot are that effect's own.
func Effects(effects ...tune.Effect) (*plot.Plot, error) {
	if len(effects) == 0 {
		return nil, invalid("there is no effect to draw; a tuning has none in its first runs, and a Match never")
	}
	all := make(panels, len(effects))
	low, high := 0.0, 0.0
	for i, e := range effects {
		p, err := effectPanel(e)
		if err != nil {
			return nil, err
		}
		all[i], low, high = p, min(low, p.Y.Min), max(high, p.Y.Max)
	}
	for _, p := range all {
		p.Y.Min, p.Y.Max = low, high
		finish(p)
	}
	p := all[0]
	if len(all) > 1 {
		p = plot.New()
		p.HideAxes()
		p.Add(all)
	}
	p.Y.Label.Text = "change in the mean, with 95% interval"
	return p, nil
}

func effectPanel(e tune.Effect) (*plot.Plot, error) {
	if err := checkEffect(e); err != nil {
		return nil, err
	}
	p, tint := newPlot(printable(e.Name, longestName), ""), seriesColor(0)
	p.Legend.Top = false // there is none, so it needs no margin
	points, spans := make(plotter.XYs, len(e.Values)), make([]span, len(e.Values))
	var best plotter.XYs
	for i, v := range e.Values {
		points[i], spans[i] = plotter.XY{X: v, Y: e.Change[i]}, span{v, e.Lower[i], e.Upper[i]}
		if e.Lower[i] == 0 && e.Upper[i] == 0 {
			best = append(best, points[i])
		}
	}
	var err error
	switch {
	case e.Options != nil:
		optionAxis(&p.X, e.Options)
		err = errors.Join(addBars(p, spans, tint), addDots(p, "", points, tint))
	case len(e.Values) <= fewValues:
		valueAxis(&p.X, e.Values)
		err = errors.Join(addBars(p, spans, tint), addDots(p, "", points, tint))
	default:
		fractional := slices.ContainsFunc(e.Values, func(v float64) bool { return v != math.Trunc(v) })
		if e.Log && e.Values[0] > 0 {
			logarithmic(&p.X)
		} else if !fractional {
			p.X.Tick.Marker = plot.TickerFunc(wholeTicks)
		}
		p.X.Tick.Marker = fewLabels{p.X.Tick.Marker}
		err = errors.Join(addBand(p, "", spans, tint), addLine(p, "", points, tint, false))
	}
	zero := plotter.XYs{{X: p.X.Min}, {X: p.X.Max}}
	return p, errors.Join(err, addLine(p, "", zero, color.Gray{Y: 150}, true), addDots(p, "", best, color.Black))
}

func checkEffect(e tune.Effect) error {
	n := len(e.Values)
	if n == 0 || len(e.Change) != n || len(e.Lower) != n || len(e.Upper) != n || !slices.IsSorted(e.Values) {
		return invalid("the effect of %q needs rising Values, and as many of Change, Lower and Upper", e.Name)
	}
	return nil
}

// fewLabels leaves out every other label if they would not fit under a panel.
type fewLabels struct{ plot.Ticker }

func (f fewLabels) Ticks(low, high float64) []plot.Tick {
	ticks := f.Ticker.Ticks(low, high)
	var labelled []*plot.Tick
	widest := 0
	for i, t := range ticks {
		if t.Label != "" {
			labelled, widest = append(labelled, &ticks[i]), max(widest, len(t.Label))
		}
	}
	crowded := len(labelled) > 2 && widest*len(labelled) > panelRunes
	for i := 1; crowded && i < len(labelled); i += 2 {
		labelled[i].Label = ""
	}
	return ticks
}

// optionAxis names each option under its index.
func optionAxis(a *plot.Axis, options []string) {
	ticks, widest := make(plot.ConstantTicks, len(options)), 0
	for i, option := range options {
		ticks[i] = plot.Tick{Value: float64(i), Label: printable(option, longestOption)}
		widest = max(widest, utf8.RuneCountInString(ticks[i].Label))
	}
	a.Min, a.Max, a.Tick.Marker = -0.5, float64(len(options))-0.5, ticks
	if widest*len(options) > panelRunes {
		a.Tick.Label.Rotation, a.Tick.Label.XAlign, a.Tick.Label.YAlign = math.Pi/4, text.XRight, text.YCenter
	}
}

// valueAxis labels just the values, and leaves a margin beside them.
func valueAxis(a *plot.Axis, values []float64) {
	ticks := make(plot.ConstantTicks, len(values))
	for i, v := range values {
		ticks[i] = plot.Tick{Value: v, Label: label(v)}
	}
	first, last := values[0], values[len(values)-1]
	margin := cmp.Or(last-first, math.Abs(first), 1) / 2
	a.Min, a.Max, a.Tick.Marker = first-margin, last+margin, ticks
}

// addBars draws each span that is finite as a vertical line.
func addBars(p *plot.Plot, spans []span, c color.Color) (err error) {
	for _, s := range spans {
		if !math.IsInf(s.high-s.low, 0) {
			err = errors.Join(err, addLine(p, "", plotter.XYs{{X: s.x, Y: s.low}, {X: s.x, Y: s.high}}, c, false))
		}
	}
	return err
}

// panels draws plots in rows, in the grid that suits the canvas.
type panels []*plot.Plot

func (all panels) Plot(c draw.Canvas, _ *plot.Plot) {
	// Choose the number of columns that leaves the most room for a panel of the best shape.
	size, columns, widest := c.Size(), 1, 0.0
	rowsFor := func(columns int) int { return (len(all) + columns - 1) / columns }
	for n := 1; n <= len(all); n++ {
		width := min(float64(size.X)/float64(n), panelAspect*float64(size.Y)/float64(rowsFor(n)))
		if width > widest {
			columns, widest = n, width
		}
	}
	if !(widest > 0) {
		return
	}
	if zoom := widest / panelWidth; zoom < 1 { // shrink the text with the panels
		c.Push()
		defer c.Pop()
		c.Scale(zoom, zoom)
		c.Min, c.Max = c.Min.Scale(vg.Length(1/zoom)), c.Max.Scale(vg.Length(1/zoom))
	}
	tiles := draw.Tiles{Cols: columns, Rows: rowsFor(columns), PadX: 2 * gap, PadY: 2 * gap, PadTop: gap, PadRight: gap}
	grid := make([][]*plot.Plot, tiles.Rows)
	for row := range grid {
		grid[row] = make([]*plot.Plot, columns)
		copy(grid[row], all[row*columns:])
	}
	canvases := plot.Align(grid, tiles, c)
	for i, p := range all {
		p.Draw(canvases[i/columns][i%columns])
	}
}
