package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// rmsProp is AdaGrad with forgetting: its step sizes are γ_t / √v_i, where v_i
// is the moving average of y_i².
type rmsProp struct {
	squares *fading
	cubes   []float64 // Σ (y_i/√v_i)³, which measures the skewness of the noise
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

func (p *rmsProp) commit(y []float64, on []int) {
	p.squares.commit(on)
	p.visits += float64(len(on))
	for k, i := range on {
		u := y[k] / math.Sqrt(max(p.squares.mean[i], leastSquare))
		p.cubes[i] += u * u * u
	}
}

func (p *rmsProp) state(c *codec.Codec) {
	p.squares.state(c)
	c.Finite(p.cubes)
	c.Float(&p.visits)
}

// RelativeBias bounds the bias of the average of the last n iterates, in
// standard errors. It is 0 without forgetting.
//
// A large observation shortens its own step, so under skewed noise the iterate
// rests where the mean observation is about (1−β)/2 · skewness standard
// deviations from zero. The bound doubles that, and takes the worst coordinate,
// since equations that are coupled pass their bias on.
func (r *Recursion) RelativeBias(n int) float64 {
	if r.rms == nil {
		return 0
	}
	skewness := floats.Norm(r.rms.cubes, math.Inf(1)) / float64(r.steps)
	// A coordinate that only some of the steps observe has a larger skewness than
	// this, and a smaller count of its own.
	return (1 - r.rms.squares.beta) * skewness * math.Sqrt(float64(n)*r.stepsPerVisit())
}

// stepsPerVisit returns the mean number of steps for each that observes a given coordinate.
func (r *Recursion) stepsPerVisit() float64 {
	return float64(r.steps) * float64(len(r.rms.cubes)) / max(r.rms.visits, 1)
}
