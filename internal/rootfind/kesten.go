package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/moments"
)

// kesten is the plain recursion, which needs no Jacobian. Each coordinate steps
// against its own equation, divided by that equation's root mean square. Its step
// size falls only when the equation changes sign, as Kesten proposed.
type kesten struct {
	// sign is +1 if each equation rises in its own coordinate, −1 if each falls,
	// and 0 if the recursion is not in use.
	sign float64
	// guessed says that the sign is on trial. first is then the size of each
	// equation where the trial began.
	guessed bool
	first   []float64

	start, scale []float64 // where it began, and the typical distances there
	values       float64
	squares      []float64 // the mean squares of so many residuals
	last         []float64 // the last residuals that were not 0
	changes      []float64 // of sign, each counted once for every value of its batch
}

func newKesten(start, widths []float64, sign float64) kesten {
	zeros := func() []float64 { return make([]float64, len(start)) }
	return kesten{
		sign: sign, guessed: sign == 0, first: zeros(),
		start: slices.Clone(start), scale: floats.ScaleTo(zeros(), 1/firstWidth, widths),
		squares: zeros(), last: zeros(), changes: zeros(),
	}
}

// observe takes a batch and its mean residual.
func (k *kesten) observe(batch *moments.Vector, residual []float64) {
	k.values += batch.N
	for i, r := range residual {
		variance := batch.Squares[i] / max(batch.DF, 1) * (1 - 1/batch.N)
		k.squares[i] += (r*r + variance - k.squares[i]) * batch.N / k.values
		if r*k.last[i] < 0 {
			k.changes[i] += batch.N
		}
		if r != 0 {
			k.last[i] = r
		}
	}
}

// gains returns the step for each unit of residual, after a batch of n values at x.
// The scale grows with the distance travelled, so that a distant root is reached in
// time. It is limited by the window's chords.
func (k *kesten) gains(n float64, x, chords []float64) []float64 {
	gains := make([]float64, len(x))
	for i, squares := range k.squares {
		if squares > 0 {
			scale := min(max(k.scale[i], math.Abs(x[i]-k.start[i])), maxPlainScale*chords[i])
			size := plainGain * min(n*math.Pow(1+k.changes[i], -plainDecay), minBatch)
			gains[i] = k.sign * size * scale / math.Sqrt(squares)
		}
	}
	return gains
}

// travelled returns how many scales coordinate i of x is from the start.
func (k *kesten) travelled(x []float64, i int) float64 { return math.Abs(x[i]-k.start[i]) / k.scale[i] }

// diverges reports whether the residual at x is far larger than at the start, and
// drives x on outward. One that drives it back is only an overshoot.
func (k *kesten) diverges(x, residual []float64) bool {
	var growth, inward, farthest float64
	for i, size := range k.first {
		farthest = max(farthest, k.travelled(x, i))
		if size > 0 {
			r := residual[i] / size
			growth += math.Log1p(r*r) / float64(len(x))
			inward += k.sign * r * (x[i] - k.start[i]) / k.scale[i]
		}
	}
	return growth > math.Log(divergence) && inward <= 0 && farthest > tether
}
