package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/kernel"
)

// contrast regresses a number on each element of a vector by itself, which is
// sound when the elements are uncorrelated.
type contrast struct {
	products []float64 // Σ y·v
	n        float64
	length   float64 // Σ ‖v‖²
	squares  float64 // Σ y²·‖v‖²
}

// add takes y and v, whose squared length is v2.
func (c *contrast) add(y float64, v []float64, v2 float64) {
	kernel.Step(c.products, c.products, v, -y)
	c.n++
	c.length += v2
	c.squares += y * y * v2
}

// factor turns products into coefficients.
func (c *contrast) factor() float64 { return float64(len(c.products)) / c.length }

// variance returns that of a coefficient.
func (c *contrast) variance() float64 { return c.squares * c.factor() / c.length }

// meanSquare returns that of y.
func (c *contrast) meanSquare() float64 { return c.squares / c.length }

func (c *contrast) reset() {
	clear(c.products)
	*c = contrast{products: c.products}
}

func (c *contrast) state(cd *codec.Codec) {
	cd.Floats(c.products)
	cd.Float(&c.n, &c.length, &c.squares)
}

// pool is a running mean of a term that is measured afresh in each epoch.
type pool struct {
	mean     []float64
	variance float64 // of an element of mean; +Inf before the first measurement
}

func newPool(n int) pool { return pool{make([]float64, n), math.Inf(1)} }

// add weighs v by its precision, but by no less than least, so that a change is seen.
func (p *pool) add(v []float64, variance, least float64) {
	w := max(1/(1+variance/p.variance), least)
	if !(w < 1) {
		copy(p.mean, v)
		p.variance = variance
		return
	}
	floats.Scale(1-w, p.mean)
	floats.AddScaled(p.mean, w, v)
	p.variance = square(1-w)*p.variance + w*w*variance
}

// scale converts the term for another size of window. What a wide window showed
// is then known well in a narrow one, where noise would hide it.
func (p *pool) scale(factor float64) {
	floats.Scale(factor, p.mean)
	p.variance *= square(factor)
}

func (p *pool) measure() measure { return measure{p.mean[0], math.Sqrt(p.variance)} }

// length returns the length of the true vector, if its square is z standard
// errors above the estimate.
func (p *pool) length(z float64) float64 {
	n := float64(len(p.mean))
	return math.Sqrt(max(floats.Dot(p.mean, p.mean)-(n-z*math.Sqrt(2*n))*p.variance, 0))
}

func (p *pool) state(c *codec.Codec) {
	c.Floats(p.mean)
	c.Float(&p.variance)
}
