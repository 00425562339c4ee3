package textbook

import "github.com/sa/sa/internal/stream"

// Rows gives the row of each evaluation from the seed and its position alone.
// Unless one of the flags is set, each is drawn independently.
type Rows struct {
	N                   int
	InOrder, Reshuffled bool

	picker stream.Picker
	// order caches the permutation of one pass.
	order      []int
	seed, pass uint64
}

func (r *Rows) at(seed, position uint64) int {
	if !r.InOrder && !r.Reshuffled {
		return r.picker.At(seed, stream.Rows, position).IntN(r.N)
	}
	pass, i := position/uint64(r.N), int(position%uint64(r.N))
	if r.InOrder {
		return i
	}
	if r.order == nil || r.seed != seed || r.pass != pass {
		r.shuffle(seed, pass)
	}
	return r.order[i]
}

func (r *Rows) shuffle(seed, pass uint64) {
	if r.order == nil {
		r.order = make([]int, r.N)
	}
	rng := r.picker.At(seed, stream.Rows, pass)
	for k := range r.order {
		j := rng.IntN(k + 1)
		r.order[k] = r.order[j]
		r.order[j] = k
	}
	r.seed, r.pass = seed, pass
}
