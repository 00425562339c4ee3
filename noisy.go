package sa

import (
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// NoisyOracle returns the oracle that adds noise to the exact function r,
// which sets y to R(x).
func NoisyOracle(r func(y, x *mat.VecDense), n Noise) (Oracle, error) {
	if r == nil {
		return nil, invalid("the function is nil")
	}
	if err := checkNoise(n); err != nil {
		return nil, err
	}
	var s scratch
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		r(y, x)
		return s.addNoise(y, x, n, rng)
	}, nil
}

// NoisyObjective returns the objective that adds noise, of length one, to the
// exact function f.
func NoisyObjective(f func(x *mat.VecDense) float64, n Noise) (Objective, error) {
	if f == nil {
		return nil, invalid("the function is nil")
	}
	if err := checkNoiseLen(n, 1); err != nil {
		return nil, err
	}
	var s scratch
	return func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
		xi := s.get(1)
		defer s.put(xi)
		if err := xi.settle(n.Draw(&xi.vec, x, rng)); err != nil {
			return 0, err
		}
		return f(x) + xi.data[0], nil
	}, nil
}

// LinearOracle returns the oracle A·x − b + noise, whose root solves A·x = b.
// A nil b means zero, and nil noise means none.
func LinearOracle(a mat.Matrix, b mat.Vector, n Noise) (Oracle, error) {
	if isNil(a) {
		return nil, invalid("the matrix is nil")
	}
	dim, _ := a.Dims()
	m, err := ownMatrix("the matrix", a, dim)
	if err != nil {
		return nil, err
	}
	rhs := make([]float64, dim)
	if !isNil(b) {
		if rhs, err = ownFinite("the right-hand side", b, dim); err != nil {
			return nil, err
		}
	}
	if n != nil {
		if err := checkNoiseLen(n, dim); err != nil {
			return nil, err
		}
	}
	var s scratch
	return func(y, x *mat.VecDense, rng *rand.Rand) error {
		if x.Len() != dim || y.Len() != dim {
			return invalid("the linear oracle has dimension %d, but x and y have lengths %d and %d", dim, x.Len(), y.Len())
		}
		v := s.get(dim)
		read(v.data, x)
		for i, b := range rhs {
			y.SetVec(i, floats.Dot(m.RawRowView(i), v.data)-b)
		}
		if s.put(v); n == nil {
			return nil
		}
		return s.addNoise(y, x, n, rng)
	}, nil
}

// scratch lends buffers to a callback that workers may share. Unlike a
// sync.Pool it never drops one, so a run allocates nothing.
type scratch struct {
	mu   sync.Mutex
	free []*buffer
}

func (s *scratch) get(n int) *buffer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if k := len(s.free) - 1; k >= 0 {
		b := s.free[k]
		if s.free = s.free[:k]; len(b.data) == n {
			return b
		}
	}
	return newBuffer(n)
}

func (s *scratch) put(b *buffer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free = append(s.free, b)
}

func (s *scratch) addNoise(y, x *mat.VecDense, n Noise, rng *rand.Rand) error {
	xi := s.get(y.Len())
	defer s.put(xi)
	if err := xi.settle(n.Draw(&xi.vec, x, rng)); err != nil {
		return err
	}
	y.AddVec(y, &xi.vec)
	return nil
}
