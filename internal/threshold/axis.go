package threshold

import "math"

// Axis maps the user's levels to positions. The range is [0, 1], and the chance
// of a yes rises with the position.
type Axis struct {
	zero, one float64 // the levels at those positions, or their logarithms
	log       bool
}

// NewAxis needs low < high, and low > 0 with log.
func NewAxis(low, high float64, log, falling bool) Axis {
	if log {
		low, high = math.Log(low), math.Log(high)
	}
	if falling {
		return Axis{high, low, log}
	}
	return Axis{low, high, log}
}

// Position returns that of a level.
func (a Axis) Position(level float64) float64 {
	if a.log {
		level = math.Log(level)
	}
	return (level - a.zero) / (a.one - a.zero)
}

// Level is the inverse of Position.
func (a Axis) Level(position float64) float64 {
	level := a.zero + position*(a.one-a.zero)
	if a.log {
		return math.Exp(level)
	}
	return level
}

// Bounds returns the levels of an interval about a mean. If the mean is outside
// the range the interval is open on that side, since the trials cannot tell how
// far outside the root is.
func (a Axis) Bounds(mean, from, to float64) (lower, upper float64) {
	from, to = min(from, mean), max(to, mean)
	if mean < 0 {
		from = math.Inf(-1)
	}
	if mean > 1 {
		to = math.Inf(1)
	}
	return min(a.Level(from), a.Level(to)), max(a.Level(from), a.Level(to))
}
