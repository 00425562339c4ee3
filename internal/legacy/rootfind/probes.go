package rootfind

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
)

// probes measures the Jacobian by repeated pairs centre ± delta along a basis
// of directions. Half a pair's difference is its odd part, and its mean the
// even part. The two points of a pair share their random numbers.
type probes struct {
	centres, deltas *mat.Dense // one row for each direction
	shifted         bool       // a constraint has moved or shrunk some pair

	pairs   int
	odd     *mat.Dense // the mean odd part, one row for each direction
	scatter *mat.Dense // of the odd parts around those means
	gram    *mat.Dense // Σ of the odd parts' inner products, in noise units, direction by direction
	still   int        // pairs whose two values were equal

	even, evenScatter []float64
	delta             []float64 // scratch
}

func newProbes(dim int) *probes {
	return &probes{
		centres: linalg.New(dim), deltas: linalg.New(dim), odd: linalg.New(dim), scatter: linalg.New(dim),
		even: make([]float64, dim), evenScatter: make([]float64, dim), gram: linalg.New(dim), delta: make([]float64, dim),
	}
}

// place starts afresh around centre, along the columns of basis.
func (p *probes) place(centre []float64, basis *mat.Dense, set *convex.Set) {
	p.deltas.Copy(basis.T())
	p.shifted, p.pairs, p.still = false, 0, 0
	for j := range centre {
		c, delta := p.centres.RawRowView(j), p.deltas.RawRowView(j)
		copy(c, centre)
		p.shifted = set.Place(c, delta) || p.shifted
		for i, v := range c {
			delta[i] = (v + delta[i]) - v // what rounding leaves of it
		}
	}
	p.odd.Zero()
	p.scatter.Zero()
	p.gram.Zero()
	clear(p.even)
	clear(p.evenScatter)
}

// direction returns that of point i of the coming round.
func (p *probes) direction(i int) int { return (p.pairs + i/2) % len(p.even) }

func (p *probes) add(values []float64) {
	dim := len(p.even)
	for ; len(values) > 0; values = values[2*dim:] {
		plus, minus := values[:dim], values[dim:2*dim]
		mean := p.odd.RawRowView(p.direction(0))
		weight := 1 / float64(p.pairs+1)
		for i := range dim {
			p.delta[i] = (plus[i]-minus[i])/2 - mean[i]
			change := (plus[i]+minus[i])/2 - p.even[i]
			p.even[i] += weight * change
			p.evenScatter[i] += (1 - weight) * change * change
		}
		welford(mean, p.scatter, p.delta, p.pairs/dim+1)
		if floats.Equal(plus, minus) {
			p.still++
		}
		p.pairs++
	}
}

// addGram takes in the same values as add, for gram.
func (p *probes) addGram(values []float64, m *metric) {
	dim := len(p.even)
	odd := linalg.New(dim)
	for ; len(values) > 0; values = values[2*dim*dim:] {
		odd.Apply(func(j, i int, _ float64) float64 { return (values[2*j*dim+i] - values[(2*j+1)*dim+i]) / 2 }, odd)
		white := linalg.Mul(odd, m.whiten.T())
		p.gram.Add(p.gram, linalg.Mul(white, white.T()))
	}
}

// repeats returns the number of pairs along each direction.
func (p *probes) repeats() float64 { return float64(p.pairs / len(p.even)) }

// basis returns the directions as columns, and response their mean odd parts.
func (p *probes) basis() *mat.Dense    { return mat.DenseCopyOf(p.deltas.T()) }
func (p *probes) response() *mat.Dense { return mat.DenseCopyOf(p.odd.T()) }

// noise returns the sum of the covariances of the columns of response.
func (p *probes) noise() *mat.Dense {
	var c mat.Dense
	c.Scale(1/max(p.repeats()*(p.repeats()-1), 1), p.scatter)
	return &c
}

func (p *probes) block(smooth bool) block {
	return block{p.basis(), p.response(), p.noise(), p.repeats(), smooth}
}

// jacobian returns nil if the directions have collapsed.
func (p *probes) jacobian() *mat.Dense {
	inverse := linalg.Inverse(p.basis())
	if inverse == nil {
		return nil
	}
	return linalg.Mul(p.response(), inverse)
}

// leak returns the share of the noise that survives in a difference. It is 1/2
// if sharing random numbers cancels none.
func (p *probes) leak() float64 {
	var odd, both float64
	for i, even := range p.evenScatter {
		if o := p.scatter.At(i, i) * p.repeats() / max(p.repeats()-1, 1); o+even > 0 {
			odd += o / (o + even)
			both++
		}
	}
	return odd / both
}

// coupled reports whether sharing random numbers cancels noise.
func (p *probes) coupled() bool { return p.leak() < max(0.4-1.5/math.Sqrt(float64(p.pairs)), 1e-4) }

// jumpy reports whether the oracle responds by occasional jumps alone.
func (p *probes) jumpy() bool { return p.still*4 >= p.pairs }

func (p *probes) state(c *codec.Codec) {
	c.Bool(&p.shifted)
	c.Count(&p.pairs, &p.still)
	c.Floats(linalg.Data(p.centres), linalg.Data(p.deltas), linalg.Data(p.odd), linalg.Data(p.scatter), p.even, p.evenScatter, linalg.Data(p.gram))
}

// correlation splits gram into each direction's root mean square response and
// the correlations between them.
func (p *probes) correlation() (sizes []float64, c *mat.Dense) {
	sizes, c = make([]float64, len(p.even)), linalg.New(len(p.even))
	for j := range sizes {
		sizes[j] = math.Sqrt(p.gram.At(j, j) / p.repeats())
	}
	c.Apply(func(i, j int, v float64) float64 {
		switch {
		case i == j:
			return 1
		case v == 0:
			return 0
		}
		return v / p.repeats() / sizes[i] / sizes[j]
	}, p.gram)
	return sizes, c
}
