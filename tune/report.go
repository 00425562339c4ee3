package tune

import (
	"slices"

	"github.com/sa/sa"
	"github.com/sa/sa/tune/internal/surrogate"
)

const (
	// effectIntervals divide the range of a parameter with many values in its Effect.
	effectIntervals = 20

	// A change is slight if it is below the noise of a run, or below slightShare of the
	// largest that any parameter makes.
	slightShare = 0.1
	// runsToCallIdle for each parameter, or the search's whole lead, must have worked
	// before one is called idle. With fewer, the model may take an effect for noise.
	runsToCallIdle = 10

	// The refiner's answer stands unless the search finds it worse than its own best by
	// so many standard errors. It takes more once the refiner gives intervals, which
	// it does only where its model fits.
	vetoUnsettled, vetoSettled = 1, 3

	// faintShare of a slight change is not called clear, since some among the many
	// values of an Effect would pass that test by chance.
	faintShare = 0.1
)

// result returns what the tuning has found. It changes nothing that follows.
func (t *tuning) result() (*Result, error) {
	l := &t.ledger
	r := &Result{Runs: l.Evaluations(), Skipped: l.Skipped(), Withheld: sa.TooEarly, params: t.space.params, runs: t.runList()}
	for i := t.recorded; i < l.Len(); i++ {
		if l.Entry(i).In() { // it waits for an earlier run to end
			r.runs.runs = append(r.runs.runs, t.run(slices.Clone(l.X(i)), l.Y(i)[0]))
		}
	}
	best := t.search.Best()
	refined, err := t.refined()
	if refined != nil {
		best = t.refiner.setting(refined.X.RawVector().Data)
	}
	f := findings{lower: slices.Clone(best), upper: slices.Clone(best), idle: make([]bool, len(best))}
	if v := t.search.Judge(best); v != nil {
		r.Value, r.Improvement, r.Withheld = v.Value, v.Improvement, sa.NotWithheld
		r.Value.Mean *= t.sign
		for i, p := range t.space.params {
			e := effect(v, i, p, best[i])
			if e.hemmedIn(p, best[i]) {
				r.Withheld = sa.Constrained
			}
			r.Effects = append(r.Effects, e)
		}
		for i, e := range r.Effects {
			f.lower[i], f.upper[i] = e.interval(t.space.params[i])
		}
		if v.Worked >= min(runsToCallIdle*len(best), surrogate.Lead) {
			f.findIdle(r.Effects, v.Noise)
		}
		for _, e := range r.Effects {
			e.turn(t.sign)
		}
	}
	if refined != nil {
		f.readRefiner(t.refiner, refined)
		if refined.Lower != nil {
			r.Withheld = sa.NotWithheld
		}
		if v := refined.Value; v != nil && (r.Value == nil || v.StdErr*t.refiner.unit < r.Value.StdErr) {
			r.Value = &sa.Measurement{Mean: v.Mean * t.refiner.unit, StdErr: v.StdErr * t.refiner.unit}
		}
	}
	for i, p := range t.space.params {
		if f.idle[i] {
			r.Idle, f.lower[i], f.upper[i] = append(r.Idle, p.name), p.low, p.high
		}
	}
	r.Best = t.space.values(best)
	if r.Withheld == sa.NotWithheld {
		r.Lower, r.Upper = t.space.values(f.lower), t.space.values(f.upper)
	}
	return r, err
}

// findings holds each parameter's interval, and whether it is idle.
type findings struct {
	lower, upper []float64
	idle         []bool
}

func (f findings) findIdle(effects []Effect, noise float64) {
	slight := noise
	for _, e := range effects {
		slight = max(slight, slightShare*slices.Max(e.Change))
	}
	for i, e := range effects {
		f.idle[i] = e.negligible(slight)
	}
}

// readRefiner takes the refiner's intervals, which go on narrowing with the runs.
func (f findings) readRefiner(r *refiner, res *sa.Result) {
	for _, k := range res.Tuning.Idle() {
		f.idle[r.indices[k]] = true
	}
	if res.Lower == nil {
		return
	}
	lower, upper := r.setting(res.Lower.RawVector().Data), r.setting(res.Upper.RawVector().Data)
	for _, i := range r.indices {
		f.lower[i], f.upper[i] = lower[i], upper[i]
	}
}

// refined returns the refiner's result if that is the answer, and otherwise nil.
func (t *tuning) refined() (*sa.Result, error) {
	if t.refiner == nil {
		return nil, nil
	}
	res, err := sa.Report(t.refiner.process, sa.Settings{})
	if err != nil {
		return nil, err
	}
	veto := float64(vetoUnsettled)
	if res.Lower != nil {
		veto = vetoSettled
	}
	if !t.search.Accepts(t.refiner.setting(res.X.RawVector().Data), veto) {
		return nil, nil
	}
	return res, nil
}

// effect returns that of parameter i on a cost to minimise.
func effect(v *surrogate.Verdict, i int, p Param, best float64) Effect {
	e := Effect{Name: p.name, Log: p.log}
	for _, value := range p.grid(best) {
		if p.options != "" {
			e.Options = append(e.Options, p.Option(Values{p.name: value}))
		}
		if change, lower, upper, ok := v.Change(i, value); ok {
			e.Values, e.Change = append(e.Values, value), append(e.Change, change)
			e.Lower, e.Upper = append(e.Lower, lower), append(e.Upper, upper)
		}
	}
	return e
}

// grid returns values across the range in rising order, best among them. It has
// every option of a choice.
func (p Param) grid(best float64) []float64 {
	values := []float64{best}
	if p.options != "" || p.count() <= effectIntervals {
		for k := range int(p.count()) {
			values = append(values, p.nearest(p.low+float64(k)*p.step))
		}
	} else {
		for k := range effectIntervals + 1 {
			values = append(values, p.value(float64(k)/effectIntervals))
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// hemmedIn reports whether a value next to the best is not allowed or crashes. The
// optimum may then lie elsewhere along that edge, which no one parameter can show.
func (e Effect) hemmedIn(p Param, best float64) bool {
	grid := p.grid(best)
	k := slices.Index(grid, best)
	missing := func(v float64) bool { return !slices.Contains(e.Values, v) }
	return !p.unordered() && slices.ContainsFunc(grid[max(k-1, 0):min(k+2, len(grid))], missing)
}

// interval returns the span of the values that are not clearly worse than the best.
func (e Effect) interval(p Param) (lower, upper float64) {
	first, last := len(e.Values), 0
	for k, least := range e.Lower {
		if least <= 0 {
			first, last = min(first, k), k
		}
	}
	if p.options != "" || p.count() <= effectIntervals {
		return e.Values[first], e.Values[last]
	}
	// The best value may lie anywhere up to the next that was looked at.
	lower, upper = p.low, p.high
	if first > 0 {
		lower = e.Values[first-1]
	}
	if last < len(e.Values)-1 {
		upper = e.Values[last+1]
	}
	return lower, upper
}

// negligible reports whether no change is clear, and none can be more than slight.
func (e Effect) negligible(slight float64) bool {
	least, most := slices.Min(e.Lower), slices.Max(e.Upper)
	return len(e.Values) > 1 && max(-least, most) <= slight && slices.Max(e.Lower) <= faintShare*slight
}

// turn makes an effect on a cost to minimise into one on the user's value.
func (e Effect) turn(sign float64) {
	for k := 0; sign < 0 && k < len(e.Values); k++ {
		e.Change[k], e.Lower[k], e.Upper[k] = 0-e.Change[k], 0-e.Upper[k], 0-e.Lower[k] // never −0
	}
}
