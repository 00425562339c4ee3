package saplot

import (
	"flag"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/sa/sa/internal/study/problem"
)

var pictures = flag.String("pictures", "", "a directory in which to save the pictures, to look at them")

// render draws p, checks that each axis has distinct labels, and saves it if asked to.
func render(t *testing.T, name string, p *plot.Plot) {
	t.Helper()
	must(must(p.WriterTo(450, 280, "svg")).WriteTo(io.Discard))
	for _, a := range []plot.Axis{p.X, p.Y} {
		if _, fixed := a.Tick.Marker.(plot.ConstantTicks); fixed {
			continue
		}
		labels := tickLabels(a.Tick.Marker.Ticks(a.Min, a.Max))
		if n := len(labels); n == 0 || n > mostLabels+2 || len(slices.Compact(labels)) != n {
			t.Errorf("%s: the axis from %v to %v has the labels %q", name, a.Min, a.Max, labels)
		}
	}
	if *pictures != "" {
		must(0, p.Save(600, 340, filepath.Join(*pictures, strings.ReplaceAll(name, " ", "-")+".png")))
	}
}

func tickLabels(ticks []plot.Tick) (labels []string) {
	for _, t := range ticks {
		if t.Label != "" {
			labels = append(labels, t.Label)
		}
	}
	return labels
}

func TestTicksByHand(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"[-0.2 -0.1 0 0.1 0.2 0.3]":       linearTicks(-0.21, 0.31),
		"[1 2]":                           wholeTicks(0.5, 2.5),
		"[0.5 1 2 5 10]":                  logTicks(0.3, 12),
		"[1e-300 1e-200 1e-100 1 1e+100]": logTicks(1e-300, 1e150),
	} {
		if got := fmt.Sprint(tickLabels(ticks)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestExtremeRunsHavePictures(t *testing.T) {
	for name, at := range map[string]func(step float64) float64{
		"constant":    func(float64) float64 { return 1e17 },
		"last digit":  func(step float64) float64 { return 1e17 + 16*math.Mod(step, 2) },
		"nearly one":  func(step float64) float64 { return 1 + 1e-9/step },
		"zero":        func(float64) float64 { return 0 },
		"underflow":   func(step float64) float64 { return math.Ldexp(1, -10*int(step)) },
		"subnormal":   func(step float64) float64 { return step * math.SmallestNonzeroFloat64 },
		"overflow":    func(step float64) float64 { return math.Pow(-1, step) * math.Ldexp(1, min(9*int(step), 1023)) },
		"the largest": func(float64) float64 { return math.MaxFloat64 },
	} {
		for _, steps := range []int{1, 120} {
			trace := new(Trace)
			for step := 1; step <= steps; step++ {
				x := []float64{at(float64(step)), at(float64(step + 1))}
				trace.samples = append(trace.samples, sample{steps: step, evaluations: step, x: x, estimate: x})
			}
			name, series := fmt.Sprint(name, " ", steps), Series{Label: name, Runs: []*Trace{trace}}
			render(t, "history "+name, must(History(0, trace)))
			render(t, "path "+name, must(Path(0, 1, nil, series)))
			render(t, "cost "+name, must(Cost(func(x mat.Vector) float64 { return math.Abs(x.AtVec(0)) }, series)))
			if steps > 1 && math.Abs(at(1)) > tiny {
				render(t, "error "+name, must(Error(problem.Vec(0, 0), Rate{}, series)))
			}
		}
	}
}
