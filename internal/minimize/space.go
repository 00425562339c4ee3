package minimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/linalg"
	"github.com/sa/sa/internal/stream"
)

// space is the problem in coordinates that the feasible set leaves free: a
// fixed coordinate is left out, and a flat set gets a basis of its own. The rest
// of the package works in these coordinates only.
type space struct {
	set   *convex.Set
	start []float64
	// first is the window's first reach along each coordinate, and extent the
	// size of the set along it, which may be +Inf.
	first, extent []float64

	user  auto.Problem
	free  []int      // the user's coordinates that are kept, if basis is nil
	basis *mat.Dense // orthonormal columns that span a flat set
}

func newSpace(p auto.Problem) *space {
	s := &space{user: p}
	var src stream.Source
	src.Seek(0, stream.Direction, 0) // the space must not depend on the seed, which a checkpoint replaces
	rng := rand.New(&src)
	extent := extents(p, rng)
	if !p.Set.IsBox() && len(p.Start) <= MaxFullDim+1 {
		s.basis = hull(p, rng)
	}
	for i, e := range extent {
		if e > 0 || !p.Set.IsBox() {
			s.free = append(s.free, i)
		}
	}
	s.start = s.reduce(make([]float64, s.dim()), p.Start)
	s.first, s.extent = s.lengths(firstReach(p, extent)), s.lengths(extent)
	switch {
	case p.Set == nil || s.single():
	case s.basis != nil:
		x := make([]float64, len(p.Start))
		s.set = convex.Func(s.dim(), func(u []float64) error {
			s.lift(x, u)
			s.reduce(u, x)
			return nil
		})
	case p.Set.IsBox():
		s.set = convex.Box(s.reduce(make([]float64, s.dim()), p.Set.Lower), s.reduce(make([]float64, s.dim()), p.Set.Upper))
	default:
		s.set = p.Set
	}
	return s
}

// single reports whether the set is one point. It then gets one coordinate that
// means nothing.
func (s *space) single() bool { return len(s.free) == 0 }

func (s *space) dim() int {
	if s.basis != nil {
		return s.basis.RawMatrix().Cols
	}
	return max(len(s.free), 1)
}

// reduce sets u to the free coordinates of the user's x, and returns it.
func (s *space) reduce(u, x []float64) []float64 {
	switch {
	case s.single():
		u[0] = 0
	case s.basis != nil:
		copy(u, linalg.Apply(s.basis.T(), linalg.Sub(x, s.user.Start)))
	case len(s.free) == len(x):
		copy(u, x)
	default:
		for k, i := range s.free {
			u[k] = x[i]
		}
	}
	return u
}

// lift sets x to the user's feasible point that is nearest to u.
func (s *space) lift(x, u []float64) {
	switch {
	case s.basis != nil:
		floats.AddTo(x, s.user.Start, linalg.Apply(s.basis, u))
	case len(s.free) == len(x):
		copy(x, u)
	default:
		copy(x, s.user.Start)
		for k, i := range s.free {
			x[i] = u[k]
		}
	}
	s.user.Set.Project(x)
}

// lengths converts a length along each of the user's coordinates.
func (s *space) lengths(v []float64) []float64 {
	switch {
	case s.single():
		return []float64{1}
	case s.basis != nil:
		return slices.Repeat([]float64{floats.Sum(v) / float64(len(v))}, s.dim())
	}
	return s.reduce(make([]float64, s.dim()), v)
}

// liftRows converts a matrix with a row for each free coordinate to one with a
// row for each of the user's.
func (s *space) liftRows(a *mat.Dense) *mat.Dense {
	if s.basis != nil {
		return linalg.Mul(s.basis, a)
	}
	lifted := mat.NewDense(len(s.user.Start), a.RawMatrix().Cols, nil)
	for k, i := range s.free {
		lifted.SetRow(i, a.RawRowView(k))
	}
	return lifted
}

// liftEach converts a quantity of each free coordinate. There must be no basis.
func (s *space) liftEach(v []float64) []float64 {
	lifted := make([]float64, len(s.user.Start))
	for k, i := range s.free {
		lifted[i] = v[k]
	}
	return lifted
}

// limit returns the reach nearest to the given one that a window may have along
// coordinate i, when its centre is at x. It may be slack times as wide as the set.
func (s *space) limit(i int, x, reach, slack float64) float64 {
	widest := min(slack*s.extent[i]/2, mostGrowth*(s.first[i]+math.Abs(x-s.start[i])), farthest)
	return max(min(reach, widest), leastReach*math.Abs(x), leastShrink*s.first[i])
}

// firstReach guesses each coordinate's scale, from the best evidence at hand.
func firstReach(p auto.Problem, extent []float64) []float64 {
	reach := make([]float64, len(p.Start))
	var guessed []int
	for i, x := range p.Start {
		size := math.Abs(x)
		switch {
		case p.Earlier != nil && len(p.Earlier.Widths) == len(reach) && p.Earlier.Widths[i] > 0:
			reach[i] = p.Earlier.Widths[i]
		case p.Scale != nil:
			reach[i] = firstOfScale * p.Scale[i]
		case extent[i] > 0 && extent[i] <= tellingExtent*max(size, 1):
			reach[i] = firstOfExtent * extent[i]
		case size > 1/farthest:
			reach[i], guessed = firstOfStart*size, append(guessed, i)
		default:
			reach[i] = firstAtZero
		}
		reach[i] = min(reach[i], farthest)
	}
	drawTogether(reach, guessed)
	return reach
}

// drawTogether shrinks the logarithms of the guessed reaches toward their mean,
// since a coordinate may start near zero by chance and not for its units. It is
// the James–Stein estimator, with a limit on each change.
func drawTogether(reach []float64, guessed []int) {
	var logs tally
	for _, i := range guessed {
		logs.add(math.Log(reach[i]))
	}
	if logs.n <= steinCost {
		return
	}
	pull := min((logs.n-steinCost)*chanceSpread/logs.squares, 1)
	for _, i := range guessed {
		factor := math.Exp(pull * (logs.mean - math.Log(reach[i])))
		reach[i] *= clamp(factor, 1/mostPull, mostPull)
	}
}

// extents returns the size of the set along each coordinate. For a set other
// than a box it sees where distant points project to.
func extents(p auto.Problem, rng *rand.Rand) []float64 {
	dim := len(p.Start)
	if p.Set == nil {
		return slices.Repeat([]float64{math.Inf(1)}, dim)
	}
	if p.Set.IsBox() {
		return linalg.Sub(p.Set.Upper, p.Set.Lower)
	}
	far := distantProbe * max(floats.Norm(p.Start, math.Inf(1)), 1)
	lower, upper := slices.Clone(p.Start), slices.Clone(p.Start)
	for range setProbes {
		for i, v := range projectRandom(p, far, rng) {
			lower[i], upper[i] = min(lower[i], v), max(upper[i], v)
		}
	}
	extent := linalg.Sub(upper, lower)
	longest := floats.Max(extent)
	for i, e := range extent {
		if e > far/2 {
			extent[i] = math.Inf(1)
		} else if e == 0 { // no probe happened to move it, as among the many corners of a simplex
			extent[i] = longest
		}
	}
	return extent
}

// hull returns a basis of the directions in which the set extends, or nil if it
// extends in all or none.
func hull(p auto.Problem, rng *rand.Rand) *mat.Dense {
	dim := len(p.Start)
	size := max(floats.Norm(p.Start, math.Inf(1)), 1)
	moves := mat.NewDense(setProbes, dim, nil)
	for k := range setProbes {
		moves.SetRow(k, linalg.Sub(projectRandom(p, size, rng), p.Start))
	}
	var svd mat.SVD
	if !svd.Factorize(moves, mat.SVDThinV) {
		return nil
	}
	rank := svd.Rank(flatness)
	if rank == 0 || rank == dim {
		return nil
	}
	var v mat.Dense
	svd.VTo(&v)
	return mat.DenseCopyOf(v.Slice(0, dim, 0, rank))
}

// projectRandom returns the projection of a random point about the start.
func projectRandom(p auto.Problem, distance float64, rng *rand.Rand) []float64 {
	x := slices.Clone(p.Start)
	for i := range x {
		x[i] += distance * rng.NormFloat64()
	}
	p.Set.Project(x)
	return x
}

// state lists what depends on the start, since a checkpoint may be opened by a
// process with another.
func (s *space) state(c *codec.Codec) {
	c.Finite(s.user.Start, s.start, s.first)
	c.Floats(s.extent)
	if s.basis != nil {
		c.Finite(linalg.Data(s.basis))
	}
}
