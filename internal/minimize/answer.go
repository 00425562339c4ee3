package minimize

import (
	"math"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/moments"
	"github.com/sa/sa/internal/space"
)

// answer holds the estimate, with what has been measured there and at the start.
// None of that owes anything to a model.
//
// While the method travels, the estimate is the last centre that has passed its
// check. Once it has arrived, it is the model's pooled estimate.
type answer struct {
	estimate site    // with its values since it last moved
	pooled   float64 // the evaluations behind it, or 0 if it is a centre
	levels   []level // of each output, from the estimates before it
	// changes is what the step to a centre that awaits its check should do to them.
	changes []measure

	start    site
	vouched  bool // a model has evidence that the start is beaten
	beaten   bool // the values clearly show it
	controls int  // evaluations of the start for comparison
	startDue bool // the group that is being named has yet to measure it
	// drop pools differences between the start and the estimate on one stream, which
	// are more precise if streams share their noise.
	drop   level
	fresh  moments.Scalar // those since the estimate last moved
	halves [pendingHalves]struct {
		stream int
		y      float64
	}

	feasible site // the last incumbent that clearly met every constraint

	track  track
	steady bool // the estimate bears out the earlier ones
}

func newAnswer(s *space.Space, outputs int) answer {
	return answer{
		estimate: newSite(s.Start, outputs), start: newSite(s.Start, outputs), feasible: newSite(s.Start, outputs),
		levels: make([]level, outputs), changes: make([]measure, outputs), track: newTrack(len(s.User.Start)),
	}
}

func (a *answer) isStart() bool { return slices.Equal(a.estimate.x, a.start.x) }

// open decides whether a new group about centre measures the start, after total
// evaluations. A start that has never had a value is left alone.
func (a *answer) open(centre []float64, total int) {
	share := contestedShare
	if a.beaten {
		share = beatenShare
	}
	a.startDue = float64(a.controls) < share*float64(total) && !slices.Equal(centre, a.start.x) && (a.start.n() > 0 || a.controls < firstReplicates)
	if a.startDue {
		a.controls++
	}
}

// add takes any evaluation. current says that it belongs to this epoch.
func (a *answer) add(e *auto.Evaluation, current bool) {
	if e.Y == nil || e.Role != atStart && e.Role != groupCentre {
		return
	}
	y := -e.Y[0]
	if e.Role == atStart {
		a.start.add(e.Y)
		y = e.Y[0]
	}
	// The two halves of a difference are named together, but arrive in any order.
	half := &a.halves[e.Stream%len(a.halves)]
	if current && half.stream == e.Stream {
		a.fresh.Add(half.y + y)
	}
	half.stream, half.y = e.Stream, y
}

// pass takes a centre whose values so far have passed the check.
func (a *answer) pass(centre *site, noises []noise) {
	if !slices.Equal(a.estimate.x, centre.x) {
		a.move(centre.x, noises)
	}
	copy(a.estimate.outputs, centre.outputs)
}

// settle pools the values since the estimate last moved with the earlier ones.
func (a *answer) settle(noises []noise) {
	for j, t := range a.estimate.outputs {
		a.levels[j] = a.levels[j].with(t, noises[j].sd)
		if a.isStart() {
			a.start.outputs[j].Merge(t)
		}
	}
	clear(a.estimate.outputs)
}

// move makes x the estimate.
func (a *answer) move(x []float64, noises []noise) {
	a.settle(noises)
	copy(a.estimate.x, x)
	for j, change := range a.changes {
		a.levels[j].move(change)
	}
	a.drop.move(measure{value: -a.changes[0].value})
	clear(a.changes)
}

// returnTo reports a point with the values that it has, in place of the estimate.
func (a *answer) returnTo(point *site, noises []noise) {
	a.settle(noises)
	a.pooled, a.startDue = 0, false
	a.fresh = moments.Scalar{}
	clear(a.changes)
	if slices.Equal(a.estimate.x, point.x) {
		return
	}
	copy(a.estimate.x, point.x)
	a.drop = level{}
	for j, t := range point.outputs {
		a.levels[j] = level{}.with(t, noises[j].sd)
	}
}

// value returns output j at the estimate.
func (a *answer) value(j int, n noise) level { return a.levels[j].with(a.estimate.outputs[j], n.sd) }

// improvement returns the objective at the start less that at the estimate, from
// whichever comparison is the more precise. between and within are the noise
// across streams and, if they share it, within one.
func (a *answer) improvement(between, within noise, common bool) (gain measure, known bool) {
	value := a.value(0, between)
	if a.start.n() == 0 || value.n == 0 {
		return measure{}, false
	}
	gain = siteMeasure(&a.start, 0, between).minus(value.measure(between.df))
	drop := a.drop.with(a.fresh, within.sd)
	if paired := drop.measure(drop.n - 1); common && drop.n > 2 && paired.se < gain.se {
		return paired, true
	}
	return gain, true
}

// siteMeasure returns output j at a site. Its noise may be unlike that at the centre.
func siteMeasure(s *site, j int, n noise) measure {
	t := s.outputs[j]
	sd := max(n.sd*widen(2, n.df), ownSpread(t)*widen(2, t.N-1)) / 2
	return measure{t.Mean, sd / math.Sqrt(t.N)}
}

func (a *answer) state(c *codec.Codec) {
	a.estimate.state(c)
	a.start.state(c)
	a.feasible.state(c)
	for j := range a.levels {
		a.levels[j].state(c)
		c.Float(&a.changes[j].value, &a.changes[j].se)
	}
	a.drop.state(c)
	a.fresh.State(c)
	for i := range a.halves {
		c.Count(&a.halves[i].stream)
		c.Float(&a.halves[i].y)
	}
	c.Float(&a.pooled)
	c.Count(&a.controls)
	c.Bool(&a.vouched, &a.beaten, &a.startDue, &a.steady)
	a.track.state(c)
}
