package textbook

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/average"
	"github.com/sa/sa/internal/infer"
)

// frozenRatio is the mean step size over the latest beyond which the steps have
// all but stopped. Steps of t^-0.95 reach it in the limit.
const frozenRatio = 20

// AverageErrors describes the error of mean, the average of p's latest iterates.
// It adds what p knows of its path to what the batch means show.
func (p *Process) AverageErrors(mean *average.Mean) infer.Errors {
	if p.Projected() > p.Steps()-mean.Len()/2 {
		return infer.Errors{Withheld: infer.Constrained}
	}
	// A path at rest has arrived, unless its probes are too narrow to see a
	// slope or its steps are too short to follow one.
	_, probes := p.design.(*differences)
	steps := float64(p.Steps())
	overall := p.Pace.Clock / (steps * p.Sizes().Size())
	frozen := !(overall <= frozenRatio) // it is NaN if every step was 0
	e := mean.ErrorsSlowing(!probes && !frozen, slowdown(overall, 1-float64(mean.Len())/steps))
	if frozen && e.Withheld == infer.Flat {
		e.Withheld = infer.Drifting
	}
	for i, se := range e.StdErr {
		if neverMoved := se == 0 && p.X.Data[i] == p.Pace.Start[i]; neverMoved {
			return infer.Errors{Withheld: infer.Flat}
		}
	}
	if bias := p.RelativeBias(mean.Len()); bias > 0 && e.Withheld == infer.None {
		e.Bias = floats.ScaleTo(make([]float64, len(e.StdErr)), bias, e.StdErr)
	}
	return e
}

// slowdown returns the mean step size over the latest, without the first part of
// a run. It takes the sizes for a power of t that gives the overall ratio.
func slowdown(overall, skipped float64) float64 {
	return overall * (1 - math.Pow(skipped, 1/overall)) / (1 - skipped)
}
