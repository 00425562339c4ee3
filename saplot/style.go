package saplot

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// gap parts the title, the data, the legend and the edge.
const gap vg.Length = 6

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text, p.Title.Padding = x, y, gap
	p.Legend.Top, p.Legend.Padding, p.Legend.XOffs = true, gap, -gap
	p.Legend.TextStyle.Font.Size = p.X.Tick.Label.Font.Size
	p.Add(legendMargin{})
	return p
}

// legendMargin keeps the data clear of the legend at any size, by claiming its
// width to their right. It claims nothing once the user has moved the legend.
type legendMargin struct{}

func (legendMargin) Plot(draw.Canvas, *plot.Plot) {}

func (legendMargin) GlyphBoxes(p *plot.Plot) []plot.GlyphBox {
	if !p.Legend.Top || p.Legend.Left {
		return nil
	}
	width := p.Legend.Rectangle(draw.Canvas{}).Size().X + 4*gap
	return []plot.GlyphBox{{X: 1, Rectangle: vg.Rectangle{Max: vg.Point{X: width}}}}
}

func logarithmic(a *plot.Axis) { a.Scale, a.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 5} }

// wholeTicks labels a count without decimals.
func wholeTicks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i, t := range ticks {
		if ticks[i].Label = ""; t.Label != "" && t.Value == math.Trunc(t.Value) {
			ticks[i].Label = strconv.FormatFloat(t.Value, 'f', 0, 64)
		}
	}
	return ticks
}

func seriesColor(k int) color.Color { return plotutil.DarkColors[k%len(plotutil.DarkColors)] }

func addLine(p *plot.Plot, label string, points plotter.XYs, c color.Color, dashed bool) error {
	line, err := plotter.NewLine(points)
	if err != nil {
		return invalid("the line %q cannot be drawn: %v", label, err)
	}
	if line.Color = c; dashed {
		line.Dashes = []vg.Length{5, 3}
	}
	if p.Add(line); label != "" {
		p.Legend.Add(label, line)
	}
	return nil
}

func addDot(p *plot.Plot, at plotter.XY, c color.Color) error {
	dot, err := plotter.NewScatter(plotter.XYs{at})
	if err != nil {
		return invalid("a point cannot be drawn: %v", err)
	}
	dot.Color, dot.Shape = c, draw.CircleGlyph{}
	p.Add(dot)
	return nil
}

// span is a band's extent at x.
type span struct{ x, low, high float64 }

// addBand shades the spans in a tint of c, and leaves a break at each infinite one.
func addBand(p *plot.Plot, label string, spans []span, c color.Color) error {
	var lower, upper plotter.XYs
	for _, s := range append(slices.Clip(spans), span{high: math.Inf(1)}) {
		if !math.IsInf(s.high-s.low, 0) {
			lower, upper = append(lower, plotter.XY{X: s.x, Y: s.low}), append(upper, plotter.XY{X: s.x, Y: s.high})
		} else if lower != nil {
			slices.Reverse(upper)
			band, err := plotter.NewPolygon(append(lower, upper...))
			if err != nil {
				return invalid("a band cannot be drawn: %v", err)
			}
			if p.Add(shade(band, c)); label != "" {
				p.Legend.Add(label, band)
			}
			lower, upper, label = nil, nil, ""
		}
	}
	return nil
}

func shade(band *plotter.Polygon, c color.Color) *plotter.Polygon {
	tint := color.NRGBAModel.Convert(c).(color.NRGBA)
	tint.A = 50 // lines and other bands show through
	band.Color, band.LineStyle = tint, draw.LineStyle{Color: color.Transparent}
	return band
}
