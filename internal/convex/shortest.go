package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// cutsPerDim bounds the work on a curved set, where cuts never run out.
	cutsPerDim = 30
	// parallel is the sine below which a normal lies in the span of others.
	parallel = 1e-9
)

// Cut is the half-space Normal·u ≤ Offset.
type Cut struct {
	Normal []float64
	Offset float64
	// Tag is the caller's own note.
	Tag int
	// Multiplier is set by Shortest, whose result is −Σ Multiplier·Normal.
	Multiplier float64
}

// Shortest returns the shortest vector of a convex set, and the cuts that hold
// it there. The set is known by separate, which returns a cut that holds the
// set but not u, or nil if u is in the set. If the set is empty, ok is false.
//
// This is the dual active-set method for a quadratic programme, which starts
// from the free minimum and takes up one violated constraint at a time.
func Shortest(dim int, separate func(u []float64) *Cut) (u []float64, active []Cut, ok bool) {
	u = make([]float64, dim)
	for range cutsPerDim * (dim + 1) {
		cut := separate(u)
		if cut == nil {
			break
		}
		active, ok = enforce(u, active, *cut)
		if !ok {
			return u, active, false
		}
	}
	return u, active, true
}

// enforce moves u onto the cut while it stays on the active ones, and drops
// those whose multipliers reach zero on the way.
func enforce(u []float64, active []Cut, cut Cut) ([]Cut, bool) {
	for {
		along, shares := decompose(cut.Normal, active)
		t, drop := math.Inf(1), -1
		if rest := floats.Norm(along, 2); rest > parallel*floats.Norm(cut.Normal, 2) {
			t = (floats.Dot(cut.Normal, u) - cut.Offset) / rest / rest
		}
		for j, share := range shares {
			if share > 0 && active[j].Multiplier/share < t {
				t, drop = active[j].Multiplier/share, j
			}
		}
		if !(t < math.Inf(1)) {
			return active, false
		}
		floats.AddScaled(u, -t, along)
		cut.Multiplier += t
		for j, share := range shares {
			active[j].Multiplier -= t * share
		}
		if drop < 0 {
			return append(active, cut), true
		}
		active = slices.Delete(active, drop, drop+1)
	}
}

// decompose splits v into shares of the cuts' normals and a rest that is
// orthogonal to them all.
func decompose(v []float64, cuts []Cut) (rest, shares []float64) {
	rest = slices.Clone(v)
	if len(cuts) == 0 {
		return rest, nil
	}
	normals := mat.NewDense(len(v), len(cuts), nil)
	for j, c := range cuts {
		normals.SetCol(j, c.Normal)
	}
	shares = make([]float64, len(cuts))
	// The only error is a warning of ill conditioning, which enforce has limited.
	_ = mat.NewVecDense(len(cuts), shares).SolveVec(normals, mat.NewVecDense(len(v), v))
	for j, c := range cuts {
		floats.AddScaled(rest, -shares[j], c.Normal)
	}
	return rest, shares
}
