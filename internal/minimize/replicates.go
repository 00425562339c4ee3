package minimize

import (
	"math"

	"github.com/sa/sa/internal/codec"
)

// replicates measures the noise from repeated values at the centre, both between
// random streams and within one. The second is less if common random numbers
// cancel noise.
type replicates struct {
	between, within noise

	// trifle bounds what the jitter has added to the squares of between.
	trifle float64

	stream int // of the last value, or −1
	last   float64
}

// add takes a value at the centre, and reports whether it is on a new stream.
func (r *replicates) add(stream int, y float64) (fresh bool) {
	if fresh = stream != r.stream; !fresh {
		r.within = r.within.with(tally{n: 2, squares: square(y-r.last) / 2})
	}
	r.stream, r.last = stream, y
	return fresh
}

// common reports whether sharing a stream is seen to cut the variance by enough
// to repay the loss of each stream's mean.
func (r *replicates) common() bool {
	df := min(r.within.df, r.between.df)
	if !(r.between.squares > r.trifle) {
		return false
	}
	if r.within.sd() == 0 { // discrete values may be equal by chance
		return df >= leastTies
	}
	// The logarithm of a ratio of variances has a long tail when df is small.
	chance := faintRise*math.Sqrt(2/r.within.df+2/r.between.df) + 3/df
	return 2*math.Log(r.between.sd()/r.within.sd()) > max(math.Log(sharingPays), chance)
}

// effective returns the noise of a difference between points of one group.
func (r *replicates) effective() noise {
	if r.common() {
		return r.within
	}
	return r.between
}

func (r *replicates) fade(keep float64) {
	r.between.fade(keep)
	r.within.fade(keep)
	r.trifle *= keep
}

func (r *replicates) state(c *codec.Codec) {
	r.between.state(c)
	r.within.state(c)
	c.Int(&r.stream, -1, math.MaxInt)
	c.Float(&r.last, &r.trifle)
}
