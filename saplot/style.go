package saplot

import (
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// gap separates the title, the data, the legend and the edge.
	gap       vg.Length = 6
	dotRadius vg.Length = 2.5
	// longestName, in runes, leaves room for the picture.
	longestName = 36
)

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text, p.Title.Padding = x, y, gap
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(linearTicks), plot.TickerFunc(linearTicks)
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

func seriesColor(k int) color.Color { return plotutil.DarkColors[k%len(plotutil.DarkColors)] }

// printable returns a user's text as it is, or with escapes if it has a character
// that plot.DefaultFont cannot show. It leaves out the middle of one that is
// longer than mostRunes.
func printable(text string, mostRunes int) string {
	face := font.DefaultCache.Lookup(plot.DefaultFont, 1).Face
	invisible := func(r rune) bool {
		glyph, err := face.GlyphIndex(nil, r)
		return err != nil || glyph == 0 || !unicode.IsPrint(r)
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, invisible) {
		text = strconv.QuoteToASCII(text)
	}
	if runes := []rune(text); len(runes) > mostRunes {
		return string(runes[:mostRunes/2]) + "…" + string(runes[len(runes)-mostRunes/2:])
	}
	return text
}

// drawable moves the points into the range that an axis can show, so that a path
// that overflows or underflows has a picture.
func drawable(points plotter.XYs) plotter.XYs {
	limit := func(v float64) float64 {
		if math.Abs(v) < tiny {
			return 0
		}
		return min(max(v, -huge), huge)
	}
	for i, p := range points {
		points[i] = plotter.XY{X: limit(p.X), Y: limit(p.Y)}
	}
	return points
}

func addLine(p *plot.Plot, label string, points plotter.XYs, c color.Color, dashed bool) error {
	line, err := plotter.NewLine(drawable(points))
	if err != nil {
		return invalid("the line %q cannot be drawn: %v", label, err)
	}
	if len(points) == 1 { // a line would show nothing
		if err := addDots(p, "", points, c); err != nil {
			return err
		}
	}
	line.Color = c
	if dashed {
		line.Dashes = []vg.Length{5, 3}
	}
	p.Add(line)
	if label != "" {
		p.Legend.Add(printable(label, longestName), line)
	}
	return nil
}

func addDots(p *plot.Plot, label string, points plotter.XYs, c color.Color) error {
	if len(points) == 0 {
		return nil
	}
	dots, err := plotter.NewScatter(drawable(points))
	if err != nil {
		return invalid("a point cannot be drawn: %v", err)
	}
	dots.GlyphStyle = draw.GlyphStyle{Color: c, Radius: dotRadius, Shape: draw.CircleGlyph{}}
	p.Add(dots)
	if label != "" {
		p.Legend.Add(label, dots)
	}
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
			band, err := plotter.NewPolygon(drawable(append(lower, upper...)))
			if err != nil {
				return invalid("a band cannot be drawn: %v", err)
			}
			p.Add(shade(band, c))
			if label != "" {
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
