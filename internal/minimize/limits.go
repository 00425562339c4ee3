package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
)

// limits is the loop's account of constraints that are measured with noise.
//
// The loop and the model see only the merit, which is the Lagrangian: the
// objective plus each constraint times its multiplier. A step of sequential
// quadratic programming lowers that, at the multipliers that come with the step.
// So the outputs are also tallied one by one, and reweighed when those change.
type limits struct {
	weights []float64 // of the outputs: 1, and then the multipliers

	// Each of these has a tally for each output.
	centre, incumbent []tally
	recent            []tally // of centres that were about the same as this one

	scatter, fresh *mat.Dense // of the outputs about their centres: pooled, and this epoch's
	df             float64    // of scatter
	resolution     []float64  // how near the model can bring each output to its aim
}

func newLimits(constraints int) limits {
	n := 1 + constraints
	l := limits{
		weights: make([]float64, n), centre: make([]tally, n), incumbent: make([]tally, n), recent: make([]tally, n),
		scatter: linalg.New(n), fresh: linalg.New(n), resolution: make([]float64, n),
	}
	l.weights[0] = 1
	return l
}

func (l *limits) any() bool { return len(l.weights) > 1 }

// merit is NaN for a lost evaluation.
func (l *limits) merit(y []float64) float64 {
	if y == nil {
		return math.NaN()
	}
	return clamp(floats.Dot(l.weights, y), -auto.Largest, auto.Largest)
}

// add takes the outputs at the centre.
func (l *limits) add(y []float64) {
	if !l.any() {
		return
	}
	gap, n := slices.Clone(y), l.centre[0].n
	for j, v := range y {
		gap[j] -= l.centre[j].mean
		l.centre[j].add(v)
	}
	linalg.AddOuter(l.fresh, n/(n+1), gap)
}

func (l *limits) begin() {
	clear(l.centre)
	l.fresh.Zero()
}

// accept pools the epoch's outputs. better says that the centre is the new incumbent.
func (l *limits) accept(better bool) {
	l.scatter.Add(l.scatter, l.fresh)
	l.df += max(l.centre[0].n-1, 0)
	for j, t := range l.centre {
		l.recent[j].merge(t)
		l.recent[j].fade(valueMemory)
	}
	if better {
		copy(l.incumbent, l.centre)
	}
}

func (l *limits) fade(keep float64) {
	l.scatter.Scale(keep, l.scatter)
	l.df *= keep
}

func (l *limits) withdraw() { clear(l.recent) }

// noise returns that of output j.
func (l *limits) noise(j int) noise { return noise{l.scatter.At(j, j), l.df} }

// follow takes the changes that a step is expected to make to the outputs, and
// reports whether the recent values will still hold.
func (l *limits) follow(changes []measure) (hold bool) {
	hold = true
	for j, c := range changes {
		l.resolution[j] = c.se
		hold = hold && math.Abs(c.value) <= l.noise(j).sd()/math.Sqrt(l.recent[j].n)/2
	}
	if !hold {
		clear(l.recent)
	}
	return hold
}

// describe sets the Noise, Value and Constraints of f, from the values at the
// centres. These owe nothing to the model.
func (l *limits) describe(f *auto.Findings) {
	f.Noise, f.HasValue = nil, false
	for j, t := range l.recent {
		pure := l.noise(j).with(l.centre[j])
		f.Noise = append(f.Noise, pure.sd())
		if t.merge(l.centre[j]); t.n == 0 {
			t = l.incumbent[j]
		}
		se := math.Hypot(pure.stdErr(t.n), l.resolution[j])
		if t.n > 0 && j == 0 {
			f.Value, f.ValueStdErr, f.HasValue = t.mean, se, true
		} else if t.n > 0 {
			f.Constraints = append(f.Constraints, auto.Measured{Mean: t.mean, StdErr: se})
		}
	}
}

func (l *limits) state(c *codec.Codec) {
	c.Finite(l.weights)
	for j := range l.weights {
		l.centre[j].state(c)
		l.incumbent[j].state(c)
		l.recent[j].state(c)
	}
	c.Floats(linalg.Data(l.scatter), linalg.Data(l.fresh), l.resolution)
	c.Float(&l.df)
}

// reweigh changes the multipliers, and converts what is known of the merit.
func (m *Method) reweigh(multipliers []float64) {
	l := &m.limits
	if !l.any() || slices.Equal(multipliers, l.weights[1:]) {
		return
	}
	copy(l.weights[1:], multipliers)
	means := make([]float64, len(l.weights))
	for j, t := range l.incumbent {
		means[j] = t.mean
	}
	m.incumbent.mean, m.incumbent.n = l.merit(means), min(m.incumbent.n, l.incumbent[0].n)

	was := m.noise.between
	m.noise.between = noise{max(floats.Dot(l.weights, linalg.Apply(l.scatter, l.weights)), 0), l.df}
	if ratio := square(m.noise.between.sd() / was.sd()); ratio < reweighRatio {
		m.noise.within.squares *= ratio
	} else { // the constraints have brought noise of their own
		m.noise.within = noise{}
	}
	m.noise.trial = trial{}
}
