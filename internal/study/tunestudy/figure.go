package main

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	shapes "gonum.org/v1/plot/vg/draw"

	"github.com/sa/sa/internal/study/tuning"
)

// draw saves a picture of each method's median, within its quartiles, by budget.
func draw(row []cell, path string) error {
	p := plot.New()
	p.Title.Text = "Tuning generated services: median and quartiles"
	p.X.Label.Text, p.Y.Label.Text = "Runs", "Cost above the optimum"
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks("%v", tuning.Budgets), ticks("%v%%", []float64{0.1, 0.3, 1, 3, 10, 30, 100})
	p.Legend.Left = true
	p.Add(plotter.NewGrid())
	colors := [len(methods)]color.NRGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {110, 110, 110, 255}}
	for m, name := range methods {
		var medians, band plotter.XYs
		for i, c := range row {
			if c[m] == nil {
				continue
			}
			at := func(p float64) plotter.XY { return plotter.XY{X: float64(tuning.Budgets[i]), Y: percent(p, c[m])} }
			medians, band = append(medians, at(0.5)), append(append(plotter.XYs{at(0.25)}, band...), at(0.75))
		}
		if medians == nil {
			return fmt.Errorf("there are no outcomes of %s on the plain services", name)
		}
		line, points, err := plotter.NewLinePoints(medians)
		if err != nil {
			return err
		}
		area, err := plotter.NewPolygon(band)
		if err != nil {
			return err
		}
		pale := colors[m]
		pale.A = 40
		area.Color, area.Width = pale, 0
		line.Color, line.Width, points.Color, points.Shape = colors[m], vg.Points(2), colors[m], shapes.CircleGlyph{}
		p.Add(area, line, points)
		p.Legend.Add(name, line)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 19, 1100, leastExcess, 100
	return p.Save(7*vg.Inch, 4*vg.Inch, path)
}

func ticks[T int | float64](format string, values []T) (marks plot.ConstantTicks) {
	for _, v := range values {
		marks = append(marks, plot.Tick{Value: float64(v), Label: fmt.Sprintf(format, v)})
	}
	return marks
}
