// Figure draws the Moré–Wild scores that minstudy prints, for the README.
//
// Usage:
//
//	minstudy -csv morewild | figure FILE.png
package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"image/color"
	"log"
	"os"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/sa/sa/internal/study"
	"github.com/sa/sa/internal/study/morewild"
)

// solvers are drawn in this order, so that ours is on top.
var solvers = []struct {
	name  string
	color color.Color
	shape draw.GlyphDrawer
}{
	{"gonum CmaEsChol", color.Gray{150}, draw.CrossGlyph{}},
	{"Py-BOBYQA", color.RGBA{0, 158, 115, 255}, draw.TriangleGlyph{}},
	{"pycma with noise handler", color.RGBA{230, 159, 0, 255}, draw.SquareGlyph{}},
	{"pycma", color.RGBA{213, 94, 0, 255}, draw.RingGlyph{}},
	{"Minimize", color.RGBA{0, 114, 178, 255}, draw.CircleGlyph{}},
}

var noises = map[morewild.Noise]string{
	morewild.Additive: "Noise 1% of the descent", morewild.Multiplicative: "Noise 1% of the value", morewild.Fixed: "Noise 0.01",
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: minstudy -csv morewild | figure FILE.png")
	}
	rows := study.Must(csv.NewReader(os.Stdin).ReadAll())
	var panels [][]*plot.Plot
	for _, budget := range []string{"100", "1000"} {
		var line []*plot.Plot
		for _, noise := range morewild.Noises {
			line = append(line, panel(rows, noise, budget, len(panels) == 0 && len(line) == 2))
		}
		line[0].Y.Label.Text = "Percent of runs that get there"
		panels = append(panels, line)
	}
	image := vgimg.New(27*vg.Centimeter, 16*vg.Centimeter)
	tiles := draw.Tiles{Rows: 2, Cols: 3, PadX: 12, PadY: 14, PadTop: 4, PadBottom: 4, PadLeft: 4, PadRight: 4}
	for i, line := range plot.Align(panels, tiles, draw.New(image)) {
		for j, canvas := range line {
			panels[i][j].Draw(canvas)
		}
	}
	file := study.Must(os.Create(os.Args[1]))
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(file)
	if err := errors.Join(err, file.Close()); err != nil {
		log.Fatal(err)
	}
}

// panel plots the share solved against the tolerance, a line for each solver.
func panel(rows [][]string, noise morewild.Noise, budget string, legend bool) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = fmt.Sprintf("%s, %s(d+1) evaluations", noises[noise], budget), "Share of the descent left"
	p.Legend.Left, p.Legend.XOffs, p.Legend.YOffs = true, 4, 2
	p.Legend.TextStyle.Font.Size, p.Legend.Padding = 10, 3
	p.NominalX(rows[0][len(rows[0])-len(morewild.Tolerances):]...)
	for _, s := range solvers {
		for _, row := range rows {
			if row[0] != s.name || row[1] != string(noise) || row[2] != budget {
				continue
			}
			var shares plotter.XYs
			for k, share := range row[len(row)-len(morewild.Tolerances):] {
				shares = append(shares, plotter.XY{X: float64(k), Y: 100 * study.Must(strconv.ParseFloat(share, 64))})
			}
			line, points := &plotter.Line{XYs: shares, LineStyle: plotter.DefaultLineStyle}, study.Must(plotter.NewScatter(shares))
			line.Color, points.Color, points.Shape = s.color, s.color, s.shape
			if s.name == "Minimize" {
				line.Width = 2.5
			}
			p.Add(line, points)
			if legend {
				p.Legend.Add(s.name, line, points)
			}
		}
	}
	p.Y.Min, p.Y.Max = 0, 100
	return p
}
