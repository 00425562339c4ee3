package moments

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Series sums up successive batch means.
type Series struct {
	// SD is their standard deviation.
	SD float64
	// DF is its degrees of freedom, after Satterthwaite. They are fewer than
	// usual if a few batches make up most of SD.
	DF float64
	// VonNeumann is the sum of their squared changes over that of their squared
	// deviations. It is 2 on average if they are independent, and less if they
	// persist. It is 2 if they are all equal.
	VonNeumann float64
}

// NewSeries takes the deviations of two or more batch means from their mean.
func NewSeries(deviations []float64) Series {
	count, norm := float64(len(deviations)), floats.Norm(deviations, 2)
	if norm == 0 {
		return Series{DF: count - 1, VonNeumann: 2}
	}
	var fourth, changes float64
	for k, e := range deviations {
		z, change := e/norm, (e-deviations[max(k-1, 0)])/norm
		fourth += z * z * z * z
		changes += change * change
	}
	return Series{SD: norm / math.Sqrt(count-1), DF: min(count-1, 2/max(fourth-1/count, 0)), VonNeumann: changes}
}

// Correlation estimates that of successive batch means.
func (s Series) Correlation() float64 { return 1 - s.VonNeumann/2 }

// LongRun returns the long-run standard deviation of a batch mean, and its
// degrees of freedom, if the series is autoregressive with the correlation rho.
func (s Series) LongRun(rho float64) (sd, df float64) {
	inflation := (1 + rho) / (1 - rho)
	return s.SD * math.Sqrt(inflation), s.DF / inflation
}
