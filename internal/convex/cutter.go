package convex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxCuts bounds the memory and the cost of a round. Polyhedra are resolved
	// exactly by dim cuts, so fewer are kept in few dimensions.
	maxCuts = 64
	// maxRounds of cuts are far more than sets that meet at an angle need.
	maxRounds = 1000
	// A gap that has not fallen by the factor progress in patience rounds has
	// stalled. Cuts that still tell something close it several times faster.
	progress, patience = 16, 6
	// shortest is the least length of a normal, relative to the distance over
	// which its cut is used, at which rounding does not tilt the cut too much.
	shortest = 0x1p-8
	// runaway is how many times farther out than each set their common point may
	// lie. Parallel cuts that rounding has tilted meet at about its square.
	runaway = 0x1p26
)

// cutter adds users' sets, known by their projections alone, to a dual solver.
// If such a set takes y to p, then it lies in the half-space, or cut, through p
// with normal y − p. The projection on the cuts that lies in the sets is the
// projection on the sets, and if the cuts have no common point, nor have they.
//
// Each round cuts at the current point, and at the point that Dykstra's
// algorithm would project next. The first kind resolves corners and thin
// wedges, and the second curved boundaries.
type cutter struct {
	*dual
	sets    []*Set
	builtIn int           // constraints, which precede the cuts
	spare   []*constraint // cuts not in use

	from, to, near []float64 // scratch
}

func newCutter(d *dual, sets []*Set) *cutter {
	c := &cutter{dual: d, sets: sets, builtIn: len(d.constraints)}
	if dim := len(d.x); sets != nil {
		c.from, c.to, c.near = make([]float64, dim), make([]float64, dim), make([]float64, dim)
		for range min(2*dim, maxCuts) + 4*len(sets) {
			c.spare = append(c.spare, &constraint{normal: make([]float64, dim)})
		}
	}
	return c
}

// project moves z to its projection, or leaves it alone and fails.
func (c *cutter) project(z []float64) error {
	c.discard(func(*constraint) bool { return true })
	c.start(z)
	var polished bool
	var size float64
	least, since := math.Inf(1), 0 // a gap, and the round that reached it
	for round := range maxRounds {
		if err := c.solve(); err != nil {
			return err
		}
		if len(c.spare) < 3*len(c.sets) {
			c.discard(func(cut *constraint) bool { return !cut.active })
		}
		crowded, old := len(c.spare) < 3*len(c.sets), len(c.constraints)
		gap, err := c.separate(z)
		if err != nil {
			return err
		}
		if norm := floats.Norm(c.x, 2); round == 0 {
			size = floats.Norm(z, 2) + norm + gap
		} else if norm > runaway*size {
			break
		}
		if gap < least/progress {
			least, since = gap, round
		}
		// A set with no interior moves nearly every point by a rounding error. The
		// gap that passes for one grows, for projections good to fewer digits.
		stalled := round-since >= patience && gap <= float64(round*round)*sumError(len(z))*size
		outside := gap > 0 && !stalled
		if !outside && (polished || old == c.builtIn) {
			copy(z, c.x)
			return nil
		}
		if err := c.dykstra(floats.Distance(z, c.x, 2) + gap); err != nil {
			return err
		}
		// Dykstra's cuts sum up the older ones. Where several of those meet on a
		// curved boundary, they fix the point to only half of the digits.
		if crowded || !outside {
			polished = polished || !outside
			stale := old - c.builtIn
			c.discard(func(*constraint) bool { stale--; return stale >= 0 })
			c.start(z)
		}
	}
	return ErrUnresolved
}

// separate cuts x off from each set that it is not in, and returns the
// distance to the farthest of them.
func (c *cutter) separate(z []float64) (farthest float64, err error) {
	for _, s := range c.sets {
		copy(c.near, c.x)
		if !s.Project(c.near) {
			if err := s.Err(); err != nil {
				return 0, err
			}
			continue
		}
		// A short normal is mostly rounding, so cut from as far out along it as
		// still separates x.
		gap := floats.Distance(c.x, c.near, 2)
		floats.Scale(1/gap, floats.SubTo(c.from, c.x, c.near))
		_, size := dot(c.from, c.x, 0)
		for stretch := (size + floats.Distance(z, c.x, 2)) / gap; ; stretch *= shortest {
			for j, x := range c.x {
				c.from[j] = x + stretch*(x-c.near[j])
			}
			cut, err := c.cut(s, 0)
			if err != nil {
				return 0, err
			}
			if cut != nil {
				violation := cut.measure(c.x, c.margin, c.floor)
				if deep := cut.miss+(c.margin+2)*cut.tolerance > gap/2; deep && violation > 0 {
					c.keep()
					farthest = max(farthest, gap)
					break
				}
			}
			if !(stretch > 1 && stretch < math.Inf(1)) {
				break
			}
		}
	}
	return farthest, nil
}

// dykstra makes one pass of Dykstra's algorithm from x, with each set's
// correction taken from the multipliers of its cuts, and keeps the new cuts.
// distance is about that from the point to its projection.
func (c *cutter) dykstra(distance float64) error {
	weight, reach := c.weight(0), distance+floats.Norm(c.x, 2)
	copy(c.to, c.x)
	for _, s := range c.sets {
		copy(c.from, c.to)
		for _, cut := range c.active {
			if cut.source == s {
				floats.AddScaled(c.from, cut.multiplier/weight, cut.normal)
			}
		}
		cut, err := c.cut(s, shortest*distance/weight)
		if cut != nil && floats.Distance(c.from, c.to, 2) > reach/shortest {
			// Corrections are huge in a thin wedge, and so is their rounding.
			floats.AddScaledTo(c.from, c.to, reach, cut.normal)
			cut, err = c.cut(s, 0)
		}
		if err != nil {
			return err
		}
		if cut != nil {
			c.keep()
		}
	}
	return nil
}

// cut projects from on s, into to, and makes their cut the next spare one. It
// returns nil unless they are more than least apart.
func (c *cutter) cut(s *Set, least float64) (*constraint, error) {
	copy(c.to, c.from)
	s.Project(c.to)
	length := floats.Distance(c.from, c.to, 2)
	if err := s.Err(); err != nil || length <= least {
		return nil, err
	}
	cut := c.spare[len(c.spare)-1]
	for j, v := range c.from {
		cut.normal[j] = (v - c.to[j]) / length
	}
	cut.bound, _ = dot(cut.normal, c.to, 0)
	_, cut.magnitude = dot(cut.normal, c.from, 0)
	cut.source, cut.active, cut.multiplier = s, false, 0
	return cut, nil
}

// keep puts the latest cut to use.
func (c *cutter) keep() {
	last := len(c.spare) - 1
	c.constraints, c.spare = append(c.constraints, c.spare[last]), c.spare[:last]
}

// discard takes cuts out of use. It asks about each in turn, the oldest first.
func (c *cutter) discard(unwanted func(*constraint) bool) {
	c.constraints = slices.DeleteFunc(c.constraints, func(cut *constraint) bool {
		if cut.source == nil || !unwanted(cut) {
			return false
		}
		c.spare = append(c.spare, cut)
		return true
	})
}
