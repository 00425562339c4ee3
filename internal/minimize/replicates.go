package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/codec"
)

// replicates measures the noise from repeated evaluations, both between random
// streams and within one. The second is less if common random numbers cancel
// noise, and may then depend on the size of the window.
type replicates struct {
	between, within noise
	// trifle bounds what the jitter has added to the squares of between.
	trifle float64
	trial  trial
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

// effective returns the noise of a probe, beside others of its group.
func (r *replicates) effective() noise {
	if r.common() { // the probes bear all of it, and the centre none
		return noise{2 * r.within.squares, r.within.df}
	}
	return r.between
}

// open offers the evaluation id of a centre as the start of a trial. Trials are
// rare once sharing is known to be of no use.
func (r *replicates) open(id int) {
	t := &r.trial
	busy := t.named == len(t.ids) && id-t.ids[0] < trialPatience
	if !busy && (r.within.df < enoughTrials || r.common()) {
		*t = trial{named: 1, ids: [4]int{id}}
	} else if !busy {
		t.named = 0
	}
}

// add takes any evaluation's value, which is NaN if it was lost.
func (r *replicates) add(id int, y float64) {
	t := &r.trial
	k := slices.Index(t.ids[:t.named], id)
	if k < 0 {
		return
	}
	t.sum += y * [...]float64{1, -1, -1, 1}[k]
	if t.arrived++; t.arrived == len(t.ids) {
		if !math.IsNaN(t.sum) {
			r.within = r.within.with(tally{n: 2, squares: square(t.sum) / 4})
		}
		*t = trial{}
	}
}

func (r *replicates) fade(keep float64) {
	r.between.fade(keep)
	r.within.fade(keep)
	r.trifle *= keep
}

func (r *replicates) state(c *codec.Codec) {
	r.between.state(c)
	r.within.state(c)
	c.Float(&r.trifle, &r.trial.sum)
	c.Int(&r.trial.named, 0, len(r.trial.ids))
	c.Count(&r.trial.arrived, &r.trial.ids[0], &r.trial.ids[1], &r.trial.ids[2], &r.trial.ids[3])
}

// trial measures one difference, of a probe from the centre, on two streams. Its
// evaluations are the centre on each stream, and then the probe on each.
type trial struct {
	ids            [4]int
	named, arrived int
	sum            float64
}

// name notes the evaluation id if it is the trial's next, number k.
func (t *trial) name(k, id int) {
	if t.named == k {
		t.ids[k] = id
		t.named++
	}
}
