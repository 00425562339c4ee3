package rootfind

import "slices"

// replay finds out whether the oracle is a pure function of the point and its
// random numbers, by repeating both. Only then may probes share random numbers,
// since those would corrupt an oracle's state.
type replay struct {
	matches int // or −1 after a mismatch
	first   []float64
	matched bool // in this batch
}

func (r *replay) open() bool { return r.matches >= 0 }
func (r *replay) pure() bool { return r.matches >= proofs }

// repeats takes the original or its replay, in either order, and reports whether
// it is the second and the same as the first.
func (r *replay) repeats(y []float64) bool {
	if len(r.first) == 0 {
		r.first = append(r.first, y...)
		return false
	}
	r.matched = slices.Equal(r.first, y)
	if !r.matched {
		r.matches = -1
	}
	return r.matched
}

// conclude ends a batch. A match counts only if other streams gave other values.
func (r *replay) conclude(varied bool) {
	if r.matched && varied && r.open() {
		r.matches = min(r.matches+1, proofs)
	}
	r.first, r.matched = r.first[:0], false
}
