package track

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// steps are those of the filters, as fractions of the Newton step. They halve,
// since a step that is off by √2 costs only 6% in squared error. The two above 1
// suit smooth motion without noise.
var steps = func() (s [18]float64) {
	s[0], s[1] = 1.9, 1.5
	for k := 2; k < len(s); k++ {
		s[k] = math.Ldexp(1, 2-k)
	}
	return s
}()

// bank follows a root from its noisy Newton points. It runs one constant-step
// filter for each of the steps, and weighs them by how well they have
// predicted, as an interacting multiple model filter does.
type bank struct {
	root, weight [len(steps)]float64

	// spread is the root mean square error of the recent predictions, of which
	// there have been count, up to spreadMemory.
	spread, count float64
	shocks        shocks
}

func newBank(root float64) (b bank) {
	for k := range steps {
		b.root[k], b.weight[k] = root, 1/float64(len(steps))
	}
	return b
}

// mean returns the filters' common estimate, and the step that it amounts to.
func (b *bank) mean() (root, step float64) {
	for k, w := range b.weight {
		root += w * (b.root[k] - b.root[0])
		step += w * steps[k]
	}
	return b.root[0] + root, step
}

// add takes a Newton point, and returns the prediction of the next.
func (b *bank) add(point float64) float64 {
	root, _ := b.mean()
	miss := point - root
	b.shocks.learn(miss)
	shocking := b.count == spreadMemory && math.Abs(miss) > shockSize*b.spread

	b.count = min(b.count+1, spreadMemory)
	b.spread = math.Hypot(math.Sqrt(1-1/b.count)*b.spread, math.Sqrt(1/b.count)*miss)
	b.spread = max(b.spread, resolution*math.Abs(root), tiny)

	b.weigh(point)
	for k, step := range steps {
		b.root[k] += step * (point - b.root[k])
	}
	b.mix()

	root, _ = b.mean()
	if shocking {
		b.shocks.open = point - root
	}
	return root + b.shocks.expected()
}

// weigh applies Bayes's rule for normal errors, so the best filter is the one of
// least squared error whatever the noise is like.
func (b *bank) weigh(point float64) {
	var loss [len(steps)]float64
	least, total := math.Inf(1), 0.0
	for k, root := range b.root {
		z := (point - root) / b.spread
		loss[k] = tempering * z * z / 2
		least = min(least, loss[k])
	}
	for k := range b.weight {
		b.weight[k] *= math.Exp(least - loss[k])
		total += b.weight[k]
	}
	for k := range b.weight {
		b.weight[k] /= total
	}
}

// mix spreads a little of the weight over all filters, and moves each toward the
// common estimate in proportion to what it gains. A filter that has fallen behind
// can then take over when the root's motion changes.
func (b *bank) mix() {
	root, step := b.mean()
	share := switching * step / float64(len(steps))
	for k, step := range steps {
		b.weight[k] = b.weight[k]*(1-switching*step) + share
		b.root[k] += share / b.weight[k] * (root - b.root[k])
	}
}

func (b *bank) state(c *codec.Codec) {
	c.Finite(b.root[:], b.weight[:])
	finite(c, &b.spread, &b.count, &b.shocks.open, &b.shocks.size, &b.shocks.lasting)
}

// shocks learns whether Newton points far from the prediction, called shocks, are
// jumps of the root or outliers.
// The filters can tell only from the next Newton point, which doubles the cost of a
// large jump.
type shocks struct {
	open    float64 // the part of the last point that the filters did not follow, if it was a shock
	size    float64 // the root sum of squares of earlier ones, discounted
	lasting float64 // the regression on them of the error that came next
}

func (s *shocks) learn(miss float64) {
	if s.open == 0 {
		return
	}
	s.size = math.Hypot(shockDiscount*s.size, s.open)
	s.lasting += s.open / s.size * (miss - s.lasting*s.open) / s.size
	s.open = 0
}

// expected returns the part of the open shock that is likely to last. It is none
// unless shocks have mostly lasted, since outliers do so a little by chance.
func (s *shocks) expected() float64 {
	if s.lasting < 0.5 {
		return 0
	}
	return min(s.lasting, 1) * s.open
}
