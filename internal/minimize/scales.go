package minimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/codec"
)

// block is the coordinates first, first+stride, and so on.
type block struct{ first, stride int }

func (b block) size(dim int) float64 { return float64((dim - b.first + b.stride - 1) / b.stride) }

func (b *block) state(c *codec.Codec, dim int) {
	c.Int(&b.stride, 1, dim)
	c.Int(&b.first, 0, b.stride-1)
}

// scales learns the widths at which all coordinates add equally to the rise. It
// surveys one block of them after another, and runs a Kalman filter on the
// logarithm of each one's share of the rise.
type scales struct {
	logs, doubt []float64 // the mean and variance of each logarithm
	silent      []bool    // the coordinate was last seen to add nothing
	last        block
	level       float64 // of a typical logarithm, as a survey sees it
	unrest      float64 // a running mean of the squared corrections
}

func newScales(dim int) scales {
	return scales{make([]float64, dim), slices.Repeat([]float64{shareDoubt}, dim), make([]bool, dim), block{0, 1}, 0, 1}
}

// surveys returns how many pairs of a group should be spent on blocks.
func (s *scales) surveys() int {
	if s.unrest > settledShares {
		return mostSurveys
	}
	return 1
}

// known reports whether the shares are well measured. That of a coordinate on
// one side of a kink never is, since it has no curvature.
func (s *scales) known() bool {
	var excess float64
	for i, doubt := range s.doubt {
		if !s.silent[i] {
			excess += doubt - knownShares
		}
	}
	return excess < 0
}

// next returns the block to survey. Each round has a new stride, so that the
// coordinates of a block are told apart in time.
func (s *scales) next(rng *rand.Rand) block {
	if s.last.first++; s.last.first == s.last.stride {
		s.last = block{0, min(len(s.logs), surveyBlocks+rng.IntN(surveyBlocks))}
	}
	return s.last
}

// add takes a measurement of the mean share of a block.
func (s *scales) add(b block, share measure, silent bool) {
	var mean, doubt float64
	n := b.size(len(s.logs))
	for i := b.first; i < len(s.logs); i += b.stride {
		mean, doubt = mean+s.logs[i]/n, doubt+s.doubt[i]/n
	}
	// The logarithm is linearised about the measurement if that stands out from
	// its noise, and otherwise about the most that the noise could hide.
	about, seen := min(share.se, 1), math.Abs(share.z()) > clearRise
	if seen {
		share.value = math.Abs(share.value)
		about = share.value
	}
	miss := math.Log(about) + share.value/about - 1 - mean - s.level
	variance := square(share.se / about)
	if !seen {
		variance *= blindDoubt
	}
	if miss-miss != 0 {
		return
	}
	for i := b.first; i < len(s.logs); i += b.stride {
		k := s.doubt[i] / (doubt + n*variance)
		change := clamp(k*miss, -mostRescale, 2*mostRescale)
		s.logs[i] += change
		s.doubt[i] = min(max(1-k/n, 0)*s.doubt[i]+shareRenewal*change*change+shareDrift, shareDoubt)
		s.silent[i] = silent
	}
	s.level = clamp(s.level+unrestRate*clamp(miss, -1, 1)/(1+variance), -mostLevel, mostLevel)
	s.unrest += unrestRate * (min(square(miss*doubt/(doubt+n*variance)), 1) - s.unrest)
}

// apply corrects the widths. A share goes with the square of its width.
func (s *scales) apply(widths []float64) {
	for i, v := range s.logs {
		if v != 0 {
			widths[i] *= math.Exp(-clamp(v, -mostRescale, 2*mostRescale) / 2)
		}
	}
	clear(s.logs)
}

func (s *scales) state(c *codec.Codec) {
	c.Finite(s.logs, s.doubt)
	for i := range s.silent {
		c.Bool(&s.silent[i])
	}
	s.last.state(c, len(s.logs))
	c.Float(&s.level, &s.unrest)
}
