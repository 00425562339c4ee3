package rootfind

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// slope pools probes into one least-squares estimate of the Jacobian G.
type slope struct {
	// The sums are kept in the coordinates frame·x, which are well scaled.
	frame    *mat.Dense
	design   *mat.Dense // Σ w·δδᵀ over the pairs
	cross    *mat.Dense // Σ w·odd·δᵀ
	variance *mat.Dense // Σ w²·v·δδᵀ, where v is the pair's noise in noise units
	shape    *mat.Dense // the covariance of an odd part, over v

	volume float64 // the mean log width of the last block

	jacobian, inverse *mat.Dense
	doubt             *mat.Dense // covariance of the error of G along d unit moves
	cost              float64    // evaluations that would make the relative error 1
}

func newSlope(dim int) slope {
	var s slope
	for _, m := range s.matrices() {
		*m = linalg.New(dim)
	}
	return s
}

func (s *slope) matrices() []**mat.Dense {
	return []**mat.Dense{&s.frame, &s.design, &s.cross, &s.variance, &s.shape, &s.jacobian, &s.inverse, &s.doubt}
}

func (s *slope) reset(frame *mat.Dense) {
	*s = newSlope(frame.RawMatrix().Rows)
	s.frame = frame
}

// forget scales down the weight of everything so far.
func (s *slope) forget(factor float64) {
	s.design.Scale(factor, s.design)
	s.cross.Scale(factor, s.cross)
	s.variance.Scale(factor*factor, s.variance)
}

// block is a set of repeated pairs, with directions and responses as columns.
type block struct {
	basis, response *mat.Dense
	noise           *mat.Dense // the sum of the covariances of the responses
	repeats         float64
	// smooth means that the noise is in proportion to the probes' width.
	smooth bool
}

// add takes in a block, and reports whether G can then be inverted.
func (s *slope) add(b block, m *metric) bool {
	d := float64(len(m.sd))
	size := math.Pow(linalg.Mul(m.whiten, b.response).Norm(2), 2) / d
	v := linalg.Sandwich(m.whiten, b.noise).Trace() * b.repeats / (d * d)
	own := v * d / b.repeats / size // the block's squared relative error
	// Weights follow the design, not the measured noise, which is low in just
	// those blocks that miss a rare large response.
	w := 1.0
	if b.smooth && size > 0 {
		w /= size
		s.forget(min(own*1e3, 1)) // a precise block needs no help from older ones
	}
	z := linalg.Mul(s.frame, b.basis)
	zz := linalg.Mul(z, z.T())
	// Wider probes are more precise but more biased, so they count as no wider.
	volume, _ := mat.LogDet(z)
	if volume /= d; !b.smooth && d > 1 && volume < s.volume-0.3 {
		s.forget(math.Exp(2 * (volume - s.volume)))
	}
	s.volume = volume
	older := s.design.Trace()
	addScaled(s.design, w*b.repeats, zz)
	addScaled(s.cross, w*b.repeats, linalg.Mul(b.response, z.T()))
	addScaled(s.variance, w*w*b.repeats*v, zz)
	t := max(1-older/s.design.Trace(), 0.2)
	if v > 0 {
		s.shape.Scale(1-t, s.shape)
		addScaled(s.shape, t*b.repeats/(d*v), b.noise)
	}

	unmix := linalg.Inverse(s.design)
	if unmix == nil {
		return false
	}
	jacobian := linalg.Mul(s.cross, unmix, s.frame)
	inverse := linalg.Inverse(jacobian)
	if inverse == nil {
		return false
	}
	s.jacobian, s.inverse = jacobian, inverse
	// The block's own response may be nothing at all, so go by the pooled one.
	size = math.Pow(linalg.Mul(m.whiten, jacobian, b.basis).Norm(2), 2) / d
	s.cost += (2*d*d*v/size - s.cost) * max(t, 0.4)
	unit := linalg.Mul(unmix, s.frame, inverse, m.colour)
	s.doubt.Scale(linalg.Sandwich(unit.T(), s.variance).Trace(), s.shape)
	return true
}

func addScaled(dst *mat.Dense, k float64, a *mat.Dense) {
	dst.Apply(func(i, j int, v float64) float64 { return v + k*a.At(i, j) }, dst)
}

func (s *slope) state(c *codec.Codec) {
	c.Float(&s.cost, &s.volume)
	for _, m := range s.matrices() {
		c.Floats(linalg.Data(*m))
	}
}
