package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
)

// noise is the size of the noise at the present level of the function.
type noise struct {
	// sd counts the outliers, and bulk does not. Both are 0 until two values differ.
	sd, bulk float64
	df       float64
}

// widen adapts a number of standard errors to an estimate of them that has df
// degrees of freedom. It is the first term of the expansion of Student's
// quantile about the normal one.
func widen(z, df float64) float64 { return z * (1 + (z*z+1)/(4*max(df, 1))) }

func (n *noise) state(c *codec.Codec) { c.Float(&n.sd, &n.bulk, &n.df) }

// noiseModel measures the noise from repeated evaluations, both between random
// streams and within one. The second is less if common random numbers cancel noise.
type noiseModel struct {
	between, within repeats
	last            []float64 // the centre's latest value
	trial           trial
	swing           float64 // of the last verdict

	// These are brought up to date at the end of each epoch.
	merit, shared noise // between streams, and within one
	outputs       []noise
}

func newNoiseModel(outputs int) noiseModel {
	return noiseModel{
		between: repeats{width: outputs, most: keptRepeats}, within: repeats{width: outputs, most: keptTrials},
		last: make([]float64, outputs), outputs: make([]noise, outputs), trial: trial{values: make([]float64, 4*outputs)},
	}
}

// addReplicate takes a value of the centre. again says that it has had one before.
func (n *noiseModel) addReplicate(y []float64, again bool, weights []float64) {
	if again {
		n.between.add(n.last, y)
		if n.merit.df == 0 {
			n.update(weights)
		}
	}
	copy(n.last, y)
}

func (n *noiseModel) update(weights []float64) {
	level := n.between.level(weights)
	n.merit, n.shared = n.between.noise(weights, level), n.within.noise(weights, level)
	n.outputs[0] = n.merit
	for j := 0; j < len(weights) && len(weights) > 1; j++ {
		only := unit(j, len(weights))
		n.outputs[j] = n.between.noise(only, n.between.level(only))
	}
}

// learn takes what a fit has seen.
func (n *noiseModel) learn(v verdict) {
	n.swing = v.swing
	if len(n.outputs) == 1 {
		n.merit.sd = max(n.merit.sd, v.outliers)
		n.outputs[0] = n.merit
	}
}

// common reports whether sharing a stream is seen to cut the variance by enough
// to repay the loss of each stream's mean.
func (n *noiseModel) common() bool {
	df := min(n.shared.df, n.merit.df)
	switch {
	case df == 0 || !(n.merit.sd > jitterShows*n.swing):
		return false
	case n.shared.sd == 0: // discrete values may be equal by chance
		return df >= enoughTrials
	}
	// The logarithm of a ratio of variances has a long tail when df is small.
	chance := faintRise*math.Sqrt(2/n.shared.df+2/n.merit.df) + 3/df
	return 2*math.Log(n.merit.bulk/n.shared.bulk) > max(math.Log(sharingPays), chance)
}

// ofProbe returns the noise of a probe beside others of its group.
func (n *noiseModel) ofProbe() (_ noise, common bool) {
	if !n.common() {
		return n.merit, false
	}
	// The probes bear all of it, and the centre none.
	return noise{math.Sqrt2 * n.shared.sd, math.Sqrt2 * n.shared.bulk, n.shared.df}, true
}

// open offers the evaluation id of a centre as the start of a trial. While sharing
// seems of no use, only long epochs make one: it may pay in a narrower window.
func (n *noiseModel) open(id, epochLength int) {
	t := &n.trial
	if t.named == len(t.ids) && id-t.ids[0] < trialPatience {
		return
	}
	t.drop()
	if n.within.count() < enoughTrials || n.common() || beatenShare*float64(epochLength) >= 1 {
		t.name(0, id)
	}
}

// addToTrial takes any evaluation.
func (n *noiseModel) addToTrial(e *auto.Evaluation) {
	t, width := &n.trial, len(n.last)
	k := slices.Index(t.ids[:t.named], e.ID)
	if k < 0 {
		return
	}
	if e.Y == nil {
		t.drop()
		return
	}
	copy(t.values[k*width:], e.Y)
	t.arrived++
	if t.arrived < len(t.ids) {
		return
	}
	// File the difference of the differences as a repeat at the centre's level.
	centre, repeat := t.values[:width], make([]float64, width)
	for j, v := range centre {
		repeat[j] = v + ((v-t.values[width+j])-(t.values[2*width+j]-t.values[3*width+j]))/math.Sqrt2
	}
	n.within.add(centre, repeat)
	t.drop()
}

func (n *noiseModel) state(c *codec.Codec) {
	n.between.state(c)
	n.within.state(c)
	c.Finite(n.last, n.trial.values)
	c.Int(&n.trial.named, 0, len(n.trial.ids))
	c.Count(&n.trial.arrived, &n.trial.ids[0], &n.trial.ids[1], &n.trial.ids[2], &n.trial.ids[3])
	c.Float(&n.swing)
	n.merit.state(c)
	n.shared.state(c)
	for j := range n.outputs {
		n.outputs[j].state(c)
	}
}

// trial measures one difference, of a probe from the centre, on two streams. Its
// evaluations are the centre on each stream, and then the probe on each.
type trial struct {
	ids            [4]int
	values         []float64
	named, arrived int
}

// name notes the evaluation id if it is the trial's next, number k.
func (t *trial) name(k, id int) {
	if t.named == k {
		t.ids[k] = id
		t.named++
	}
}

func (t *trial) drop() { t.named, t.arrived = 0, 0 }

// repeats holds the latest pairs of values that differ only by noise.
type repeats struct {
	width, most int       // the outputs of a value, and the pairs that are kept
	values      []float64 // oldest first
}

func (r *repeats) count() int { return len(r.values) / (2 * r.width) }

func (r *repeats) add(a, b []float64) {
	if r.count() == r.most {
		r.values = slices.Delete(r.values, 0, 2*r.width)
	}
	r.values = append(append(r.values, a...), b...)
}

// pair returns the level of pair k, and the size of its noise. The level is the
// lower of the two merits, which a rare large cost does not move.
func (r *repeats) pair(k int, weights []float64) (level, size float64) {
	both := r.values[2*k*r.width:]
	a, b := merit(weights, both[:r.width]), merit(weights, both[r.width:][:r.width])
	return min(a, b), math.Abs(a-b) / math.Sqrt2
}

// level returns that of the latest pair.
func (r *repeats) level(weights []float64) (level float64) {
	if r.count() > 0 {
		level, _ = r.pair(r.count()-1, weights)
	}
	return level
}

// noise returns that of the merit at the given level. It leaves out the pairs from
// higher levels if they are clearly louder. Outliers at this level always count.
func (r *repeats) noise(weights []float64, level float64) noise {
	n := r.count()
	if n == 0 {
		return noise{}
	}
	levels, sizes := make([]float64, n), make([]float64, n)
	for k := range sizes {
		levels[k], sizes[k] = r.pair(k, weights)
	}
	// Levels that differ by no more than the noise does are one level.
	same := level + clearRise*median(sizes[max(n-latestRepeats, 0):])
	for k := 1; k < n-1; k++ { // one pair may be low by chance, and its neighbours show it
		levels[k] = max(levels[k], min(levels[k-1], levels[k+1]))
	}
	order := make([]int, n)
	floats.Argsort(levels, order)
	sorted, always := make([]float64, n), 1
	for k, i := range order {
		sorted[k] = sizes[i]
		if levels[k] <= same {
			always = k + 1
		}
	}
	for kept := changePoint(sorted, always); kept < len(sorted); kept = changePoint(sorted, always) {
		sorted = sorted[:kept]
	}
	df := float64(len(sorted))
	return noise{floats.Norm(sorted, 2) / math.Sqrt(df), bulkOf(sorted), df}
}

// changePoint returns the number of sizes, at least least, after which the rest are
// clearly larger, or all of them. It is a likelihood-ratio test for Laplace noise.
// Sizes of 0 prove nothing, since discrete values may be equal by chance.
func changePoint(sizes []float64, least int) int {
	sums := floats.CumSum(make([]float64, len(sizes)), sizes)
	n, total := float64(len(sizes)), sums[len(sums)-1]
	kept, best := len(sizes), louderEvidence
	for k := least; k < len(sizes); k++ {
		head, count := sums[k-1], float64(k)
		before, after := head/count/(total/n), (total-head)/(n-count)/(total/n)
		if !(0 < before && before < after) {
			continue
		}
		if logRatio := -count*math.Log(before) - (n-count)*math.Log(after); logRatio > best {
			kept, best = k, logRatio
		}
	}
	return kept
}

// bulkOf returns the root mean square of the sizes that are not outliers. If most
// are 0, the values are discrete, and none is an outlier.
func bulkOf(sizes []float64) float64 {
	most := outlier * median(sizes) / medianOfNormal
	bulk := sizes
	if most > 0 {
		bulk = slices.DeleteFunc(slices.Clone(sizes), func(v float64) bool { return v > most })
	}
	return floats.Norm(bulk, 2) / math.Sqrt(float64(len(bulk)))
}

// median returns the upper median of x, which must not be empty.
func median(x []float64) float64 {
	x = slices.Clone(x)
	slices.Sort(x)
	return x[len(x)/2]
}

func (r *repeats) state(c *codec.Codec) {
	n := r.count()
	c.Int(&n, 0, r.most)
	if c.Reading() {
		r.values = make([]float64, 2*n*r.width)
	}
	c.Finite(r.values)
}
