package rootfind

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/linalg"
)

// spectrum is the SVD of the probes' response in noise units.
type spectrum struct {
	u, v         mat.Dense
	sigma, noise []float64 // each singular value and its error
}

func (m *newton) spectrum() *spectrum {
	var svd mat.SVD
	response := linalg.Mul(m.metric.whiten, m.probes.response())
	if !kernel.Finite(linalg.Data(response)) || !svd.Factorize(response, mat.SVDFull) {
		return nil
	}
	s := &spectrum{sigma: svd.Values(nil), noise: make([]float64, m.dim)}
	svd.UTo(&s.u)
	svd.VTo(&s.v)
	noise := linalg.Sandwich(linalg.Mul(s.u.T(), m.metric.whiten), m.probes.noise())
	for k := range s.noise {
		s.noise[k] = math.Sqrt(max(noise.At(k, k), 0)) + 1e-14*s.sigma[0]
	}
	return s
}

// newtonStep returns the Newton step, held back where noise obscures the
// Jacobian, and the Jacobian's squared relative error.
func (m *newton) newtonStep(s *spectrum) (step []float64, doubt float64) {
	doubt = math.Inf(1)
	if inverse := linalg.Inverse(m.probes.response()); inverse != nil {
		doubt = overall(linalg.Sandwich(inverse, m.probes.noise()))
	}
	r := m.metric.white(m.here.mean)
	var z []float64 // in probe directions
	switch m.search.style {
	case narrow:
		z = m.narrowStep(r)
	case dual:
		z = m.dualStep(r)
	}
	if z == nil {
		z = s.step(r)
	}
	step = linalg.Apply(m.probes.basis(), z)
	// Where R is all but flat, a Newton step is a leap into the dark.
	excess := 1.0
	for i, w := range linalg.RowNorms(m.probes.basis()) {
		excess = max(excess, math.Abs(step[i])/(100*(math.Abs(m.centre[i])+m.scale[i]+w)))
	}
	floats.Scale(-1/excess, step)
	m.line.share = 1 / excess
	return step, doubt
}

// overall sums up the covariance of a Jacobian's relative error. An error that
// is confined to one direction of many does less harm than its size suggests.
func overall(doubt *mat.Dense) float64 {
	n, _ := doubt.Dims()
	return max(linalg.Largest(doubt)/3, 1.5*doubt.Trace()/float64(n))
}

func (s *spectrum) step(r []float64) []float64 {
	z := linalg.Apply(s.u.T(), r)
	for k, sigma := range s.sigma {
		if z[k] *= sigma / (sigma*sigma + s.noise[k]*s.noise[k]); sigma <= 1e-11*s.sigma[0] {
			z[k] = 0
		}
		if sigma < response/30 {
			z[k] *= sigma / (response / 30) // the probes will grow first
		}
		if sigma < 3*s.noise[k] {
			z[k] = min(max(z[k], -2), 2) // stay near what the probes have seen
		}
	}
	return linalg.Apply(&s.v, z)
}

// narrowStep damps the step by the variance of the samples' responses to it,
// which does not depend on the basis.
func (m *newton) narrowStep(r []float64) []float64 {
	response, n := linalg.Mul(m.metric.whiten, m.probes.response()), m.probes.repeats()
	normal := linalg.Mul(response.T(), response)
	normal.Apply(func(i, j int, v float64) float64 {
		v += (m.probes.gram.At(i, j)/n - v) * min(2/n, 1)
		if i == j && v == 0 {
			return 1
		}
		return v
	}, normal)
	inverse := linalg.Inverse(normal)
	if inverse == nil {
		return nil
	}
	return linalg.Apply(inverse, linalg.Apply(response.T(), r))
}

// dualStep shrinks the response toward a multiple of the identity, by as much
// as noise can explain its departure from one. It also rescales the probes.
func (m *newton) dualStep(r []float64) []float64 {
	s := &m.search
	a, mean, noise := m.alignment()
	d := float64(m.dim)
	departure := math.Pow(a.Norm(2), 2) - d*mean*mean
	keep := max(1-d*d*noise*noise/departure, 0) / (1 + 2*d*noise*noise/(mean*mean))
	a.Scale(keep, a)
	for i := range m.dim {
		a.Set(i, i, a.At(i, i)+(1-keep)*mean)
	}
	turn := linalg.Mul(m.probes.basis().T(), m.metric.colour)
	turn.Scale(1/s.dual, turn)
	want, _ := m.band(floats.Norm(r, 2))
	s.dual *= min(max(0.7*want/math.Abs(mean), 0.1), 2)
	inverse := linalg.Inverse(a)
	if inverse == nil {
		return nil
	}
	return linalg.Apply(turn, linalg.Apply(inverse, r))
}
