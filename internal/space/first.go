package space

import (
	"cmp"
	"math"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/moments"
)

// MaxWidth bounds a width, so that squares of coordinates do not overflow.
const MaxWidth = 1e140

const (
	tellingExtent = 100 // a set this many times larger than the start says nothing of scale
	chanceSpread  = 1.0 // the variance of log|x| among starts drawn uniformly on one scale
	steinCost     = 3   // degrees of freedom, which the James–Stein estimator and its mean use up
	mostPull      = 3.0 // on a first width, so that a start in mixed units keeps most of its message
)

// Shares says what share of each clue to a coordinate's scale is its first width.
// The first clue that there is counts, after the widths of an earlier revision.
type Shares struct {
	OfScale  float64 // the user's typical distance
	OfExtent float64 // the size of the set, unless that dwarfs the start
	OfStart  float64 // the size of the start, unless that is 0
	OfOne    float64 // with no clue
	// Zero is the largest start that counts as 0. By default its square is near underflow.
	Zero float64
}

func (s Shares) widths(p auto.Problem, extent []float64) []float64 {
	widths := make([]float64, len(p.Start))
	var guessed []int
	for i, x := range p.Start {
		size := math.Abs(x)
		switch {
		case p.Earlier != nil && len(p.Earlier.Widths) == len(widths) && p.Earlier.Widths[i] > 0:
			widths[i] = p.Earlier.Widths[i]
		case p.Scale != nil:
			widths[i] = s.OfScale * p.Scale[i]
		case extent[i] > 0 && extent[i] <= tellingExtent*max(size, 1):
			widths[i] = s.OfExtent * extent[i]
		case size > cmp.Or(s.Zero, 1/MaxWidth):
			widths[i], guessed = s.OfStart*size, append(guessed, i)
		default:
			widths[i] = s.OfOne
		}
		widths[i] = min(widths[i], MaxWidth)
	}
	drawTogether(widths, guessed)
	return widths
}

// drawTogether shrinks the logarithms of the guessed widths toward their mean,
// since a coordinate may start near zero by chance and not for its units. It is
// the James–Stein estimator, with a limit on each change.
func drawTogether(widths []float64, guessed []int) {
	var logs moments.Scalar
	for _, i := range guessed {
		logs.Add(math.Log(widths[i]))
	}
	if logs.N <= steinCost {
		return
	}
	pull := min((logs.N-steinCost)*chanceSpread/logs.Squares, 1)
	for _, i := range guessed {
		factor := math.Exp(pull * (logs.Mean - math.Log(widths[i])))
		widths[i] *= min(max(factor, 1/mostPull), mostPull)
	}
}
