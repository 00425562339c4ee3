package recursion

import (
	"math"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

const (
	// biasMargin multiplies the measured bias, since the path's response to it is
	// known only to first order.
	biasMargin = 1.5
	// settledWeight is the weight of observations from which v is a fair scale. One
	// tiny first observation would otherwise pass for a large bias.
	settledWeight = 10
)

// rmsProp is AdaGrad with forgetting: its step sizes are γ_t / √v_i, where v_i
// is the moving average of y_i².
//
// A large observation raises v and so shortens its own step. Under skewed noise
// that biases the point of rest. Dividing by the v of the step before would not,
// so the difference between the two measures the bias.
type rmsProp struct {
	squares *fading
	lost    []float64 // Σ y_i/√v_i before the observation, less the same after it
	visits  float64   // elements observed, over all the coordinates
}

// look sets sizes to γ/√v_i.
func (p *rmsProp) look(sizes []float64, gamma float64, y []float64, on []int) {
	for k, v := range y {
		sizes[k] = v * v
	}
	for k, v := range p.squares.look(sizes, on) {
		sizes[k] = max(v, leastSquare)
	}
	kernel.OverRoot(sizes, gamma)
}

// commit keeps what look found.
func (p *rmsProp) commit(y []float64, on []int) {
	settled := min(settledWeight, 0.5/(1-p.squares.beta)) // the weight never exceeds 1/(1−β)
	for k, i := range on {
		before, after := p.squares.mean[i], p.squares.next[k]
		if p.squares.weight[i] >= settled && min(before, after) > leastSquare {
			p.lost[i] += y[k]/math.Sqrt(before) - y[k]/math.Sqrt(after)
		}
	}
	p.squares.commit(on)
	p.visits += float64(len(on))
}

func (p *rmsProp) state(c *codec.Codec) {
	p.squares.state(c)
	c.Finite(p.lost)
	c.Float(&p.visits)
}

// RelativeBias bounds the bias of the average of the last n iterates, in
// standard errors. It is 0 without forgetting. It is that of the worst
// coordinate, since equations that are coupled pass their bias on.
func (r *Recursion) RelativeBias(n int) float64 {
	if r.rms == nil || r.rms.visits == 0 {
		return 0
	}
	each := r.rms.visits / float64(len(r.rms.lost)) // observations of a coordinate
	averaged := each * float64(n) / float64(r.steps)
	// y/√v has a variance of about 1, so its mean has a standard error of 1/√averaged.
	return biasMargin * largest(r.rms.lost) / each * math.Sqrt(averaged)
}
