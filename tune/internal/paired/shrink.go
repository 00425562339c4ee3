package paired

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// startErrors are the typical distances, in ranges, that a best value may lie from
// the start: from that of an engine which has been tuned to that of a guess.
var startErrors = mixture{0.01, 0.03, 0.1, 0.3}

// priorCounts are added to the coordinates at each distance. With few coordinates,
// they make the start count as a guess.
var priorCounts = mixture{0.25, 0.25, 0.25, 1}

// mixture has a number for each of startErrors.
type mixture [4]float64

// mixtureRounds of expectation maximisation settle the share of each.
const mixtureRounds = 30

// pulls returns how strongly each coordinate is held to the start, relative to its
// curvature. This is empirical Bayes: the coordinates together show how good the
// start is. The prior is a mixture, so that one poor value among many good ones is
// still free to move.
func (m model) pulls(start []float64) []float64 {
	var variances []float64
	var likelihoods []mixture
	for _, p := range m {
		for i, width := range p.width {
			slope, se := p.term(linear, i)
			reach := width / p.bend(i)
			offset, variance := p.centre[i]+slope*reach-start[p.first+i], se*reach*se*reach
			var l mixture
			for k, e := range startErrors {
				l[k] = math.Exp(-offset*offset/(variance+e*e)/2) / math.Sqrt(variance+e*e)
			}
			l[len(l)-1] += math.SmallestNonzeroFloat32 // an offset that none explains goes to the widest
			variances, likelihoods = append(variances, variance), append(likelihoods, l)
		}
	}
	shares := priorCounts
	posterior := func(l mixture) []float64 {
		floats.Mul(l[:], shares[:])
		floats.Scale(1/floats.Sum(l[:]), l[:])
		return l[:]
	}
	for range mixtureRounds {
		next := priorCounts
		for _, l := range likelihoods {
			floats.Add(next[:], posterior(l))
		}
		shares = next
	}
	pulls := make([]float64, len(variances))
	for i, variance := range variances {
		var kept float64 // of the offset, in the posterior mean
		for k, chance := range posterior(likelihoods[i]) {
			prior := startErrors[k] * startErrors[k]
			kept += chance * prior / (prior + variance)
		}
		pulls[i] = 1/kept - 1
	}
	return pulls
}
