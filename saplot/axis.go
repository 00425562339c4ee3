package saplot

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// gonum's tickers panic on a range that is empty within rounding or near the
// limits of a float64, which runs reach by converging or blowing up.

const (
	// leastSpan is the narrowest range that is drawn, relative to its values. It
	// keeps the labels within twelve digits.
	leastSpan = 1e-10
	// A value below tiny in size is drawn as 0, and one above huge as huge.
	tiny, huge = 1e-300, 1e300
	// mostLabels on an axis leave them room at the usual sizes.
	mostLabels = 6
	// logRatio is the ratio of an axis's ends from which it is logarithmic.
	logRatio = 100
)

// finish makes the ranges of p drawable, and returns p.
func finish(p *plot.Plot) *plot.Plot {
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		if a.Min > a.Max { // nothing is drawn
			a.Min, a.Max = 1, 1
		}
		size := max(math.Abs(a.Min), math.Abs(a.Max))
		switch pad := size * leastSpan; {
		case size == 0:
			a.Min, a.Max = -1, 1
		case a.Min == a.Max:
			a.Min, a.Max = a.Min-size/10, a.Max+size/10
		case a.Max-a.Min < pad:
			a.Min, a.Max = a.Min-pad/2, a.Max+pad/2
		}
	}
	return p
}

func logarithmic(a *plot.Axis) { a.Scale, a.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks) }

// logIfWide makes an axis logarithmic if it is positive and spans logRatio.
func logIfWide(a *plot.Axis) {
	if a.Min > 0 && a.Max >= logRatio*a.Min {
		logarithmic(a)
	}
}

// roundUp returns the least of 1, 2 and 5 times a power of ten that is at least x.
func roundUp(x float64) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, m := range []float64{1, 2, 5} {
		if m*unit >= x {
			return m * unit
		}
	}
	return 10 * unit
}

func linearTicks(low, high float64) []plot.Tick {
	return ticksEvery(roundUp((high-low)/mostLabels), low, high)
}

// wholeTicks labels only whole numbers.
func wholeTicks(low, high float64) []plot.Tick {
	return ticksEvery(max(roundUp((high-low)/mostLabels), 1), low, high)
}

// ticksEvery labels the multiples of step. Long labels are put twice as far apart.
func ticksEvery(step, low, high float64) (ticks []plot.Tick) {
	const longLabel = 8
	long := false
	for k := range mostLabels + 1 {
		v := (math.Ceil(low/step) + float64(k)) * step
		if !(v <= high) {
			break
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label(v)})
		long = long || len(label(v)) > longLabel
	}
	for k := 1; long && len(ticks) > 2 && k < len(ticks); k += 2 {
		ticks[k].Label = ""
	}
	return ticks
}

// logTicks labels powers of ten, and over a short range some of their multiples.
func logTicks(low, high float64) (ticks []plot.Tick) {
	decades := math.Log10(high) - math.Log10(low)
	if decades < 1 {
		return linearTicks(low, high)
	}
	every := int(max(roundUp(decades/(mostLabels+1)), 1))
	for e := int(math.Floor(math.Log10(low))); math.Pow10(e) <= high; e++ {
		for m := 1; m < 10; m++ {
			t := plot.Tick{Value: float64(m) * math.Pow10(e)}
			if m == 1 && e%every == 0 || decades < 2 && (m == 2 || m == 5) {
				t.Label = label(t.Value)
			}
			shown := t.Label != "" || every == 1
			if shown && t.Value >= low && t.Value <= high {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

// label writes v without its rounding error, and with an exponent if it is far from 1.
func label(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 13, 64), 64)
	if v == 0 {
		return "0" // never −0
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
