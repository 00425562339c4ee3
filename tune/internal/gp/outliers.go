package gp

import (
	"cmp"
	"math"
	"slices"
)

const (
	// outlying is the residual, in standard deviations, from which a value is weighed
	// down. At 4, doubled timings mask each other in a short tuning.
	outlying = 2.5
	// minJudged rows are needed to tell what a typical residual is.
	minJudged = 10

	medianSquare = 0.455 // of a standard normal
)

// judges reports whether the model looks for outliers.
func (m *Model) judges() bool { return m.robust && len(m.rows) >= minJudged }

// TooHigh reports whether row j is an outlier above the function.
func (m *Model) TooHigh(j int) bool { return m.extra[j] > 0 && m.weights[j] > 0 }

// judgeOutliers returns the variance to add to each row, from its leave-one-out
// residual. The residuals are measured against their median, which outliers cannot
// inflate. precision is the inverse of the covariance.
func (m *Model) judgeOutliers(precision [][]float64) []float64 {
	variances, squares := make([]float64, len(m.rows)), make([]float64, len(m.rows))
	for i, r := range m.rows {
		residual := m.weights[i] / precision[i][i]
		variances[i] = max(1/precision[i][i]-m.extra[i], m.noise/r.Count)
		squares[i] = residual * residual / variances[i]
	}
	typical := slices.Sorted(slices.Values(squares))[len(squares)/2] / medianSquare
	for i := range variances {
		variances[i] *= inflation(squares[i], typical)
	}
	return variances
}

// inflation returns the variance to add to a value, relative to its own, given its
// squared residual and the typical one. It grows so fast that a gross outlier
// ends up with less pull than a mild one.
func inflation(square, typical float64) float64 {
	const most = 1e50 // keeps the variance finite
	if square <= outlying*outlying*typical || typical == 0 {
		return 0
	}
	excess := min(square/(outlying*outlying*typical), most)
	return excess*excess - 1
}

// heldOutError returns the root mean square error with which the better-known half
// of the values are predicted from the others. It is an estimate of the noise that
// stays honest when the model has taken noise for signal, as it can with few rows.
func (m *Model) heldOutError() float64 {
	precision, order := m.factor.inverse(), make([]int, len(m.rows))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(precision[j][j], precision[i][i]) })
	order = order[:(len(order)+1)/2]
	var sum float64
	for _, i := range order {
		residual := m.weights[i] / precision[i][i]
		sum += m.rows[i].Count * residual * residual
	}
	return math.Sqrt(sum / float64(len(order)))
}
