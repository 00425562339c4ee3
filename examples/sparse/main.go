// Sparse fits a logistic regression on 100,000 features, of which each row sets
// 20, by averaged AdaGrad. A row costs time in proportion to those 20.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

const set = 20 // features in a row

func logistic(z float64) float64 { return 1 / (1 + math.Exp(-z)) }

// source draws rows from a logistic model, and holds the latest.
type source struct {
	rng   *rand.Rand
	truth *mat.VecDense
	index [set]int
	value [set]float64
}

func newSource(features int, rng *rand.Rand) *source {
	s := &source{rng: rng, truth: mat.NewVecDense(features, nil)}
	for i := range features {
		s.truth.SetVec(i, 0.5*rng.NormFloat64())
	}
	return s
}

// next draws a row and returns its label.
func (s *source) next() float64 {
	for k := range set {
		s.index[k], s.value[k] = s.rng.IntN(s.truth.Len()), s.rng.NormFloat64()
	}
	if s.rng.Float64() < s.predict(s.truth) {
		return 1
	}
	return 0
}

func (s *source) predict(x mat.Vector) float64 {
	var z float64
	for k, i := range s.index {
		z += x.AtVec(i) * s.value[k]
	}
	return logistic(z)
}

func fit(s *source, rows int) (mat.Vector, error) {
	rm, err := sa.NewRobbinsMonro(nil, mat.NewVecDense(s.truth.Len(), nil), sa.Config{Schedule: sa.Constant(0.3), AdaGrad: true})
	if err != nil {
		return nil, err
	}
	p, err := sa.NewPolyakRuppert(rm, sa.Averaging{Weight: 1})
	if err != nil {
		return nil, err
	}
	x, gradient := make([]float64, set), make([]float64, set)
	for range rows {
		label := s.next()
		if err := p.XAt(x, s.index[:]); err != nil {
			return nil, err
		}
		floats.ScaleTo(gradient, logistic(floats.Dot(x, s.value[:]))-label, s.value[:])
		if err := p.UpdateSparse(s.index[:], gradient); err != nil {
			return nil, err
		}
	}
	return p.Estimate(), nil
}

// excessLoss returns the mean log loss of x on fresh rows, less that of the truth.
func excessLoss(s *source, x mat.Vector) (loss float64) {
	const rows = 20_000
	for range rows {
		s.next()
		p, q := s.predict(s.truth), s.predict(x)
		loss += p*math.Log(p/q) + (1-p)*math.Log((1-p)/(1-q))
	}
	return loss / rows
}

func main() {
	const features, rows = 100_000, 2_000_000
	s := newSource(features, rand.New(rand.NewPCG(1, 2)))
	x, err := fit(s, rows)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("excess log loss: %.4f at the start, %.4f after %d rows\n", excessLoss(s, mat.NewVecDense(features, nil)), excessLoss(s, x), rows)
	fmt.Printf("maximum likelihood would leave about %.4f\n", features/(2.0*rows))
}
