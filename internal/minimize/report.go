package minimize

import (
	"context"
	"log/slog"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
	"github.com/sa/sa/internal/moments"
)

// report brings the answer up to date at the end of an epoch, before its step is taken.
func (m *Method) report(s step) {
	a, noises := &m.answer, m.noise.outputs
	a.settle(noises)
	within, _ := m.noise.ofProbe()
	a.drop, a.fresh = a.drop.with(a.fresh, within.sd), moments.Scalar{}
	gain, _ := m.improvement()
	a.beaten = gain.z() > rejection || len(m.weights) > 1
	a.vouched = a.vouched || s.vouched || a.beaten
	if m.meetsConstraints(&m.incumbent) {
		a.feasible.set(&m.incumbent)
	}

	switch {
	case s.changes != nil:
		copy(a.changes, s.changes)
	case s.target != nil:
		a.changes[0].value -= s.gain
	}
	next := m.centre.x
	if s.target != nil {
		next = s.target
	}
	a.pooled = s.pooled
	if s.pooled == 0 {
		return
	}
	a.move(next, noises)
	e, x := m.model.errors(), make([]float64, len(m.space.User.Start))
	m.space.Lift(x, next)
	a.steady = e.Withheld == infer.None && a.track.add(x, e.StdErr, m.total)
}

// meetsConstraints reports whether there are some, and a site clearly meets them all.
func (m *Method) meetsConstraints(s *site) bool {
	meets := len(m.weights) > 1 && s.n() > 0
	for j := 1; j < len(m.weights); j++ {
		excess := siteMeasure(s, j, m.noise.outputs[j])
		meets = meets && excess.value+faintRise*excess.se <= 0
	}
	return meets
}

func (m *Method) improvement() (gain measure, known bool) {
	within, common := m.noise.ofProbe()
	return m.answer.improvement(m.noise.outputs[0], within, common)
}

// fallback returns the point to report if the estimate will not do, or nil. That is
// a feasible point if the estimate clearly breaks a constraint, and the start if
// the estimate is not seen to beat it.
func (m *Method) fallback() *site {
	a := &m.answer
	for j := 1; j < len(m.weights); j++ {
		n := m.noise.outputs[j]
		if a.feasible.n() > 0 && a.value(j, n).measure(n.df).z() > clearRise {
			return &a.feasible
		}
	}
	gain, known := m.improvement()
	needed := 1.0                 // standard errors, by which a point is likelier to be better than much worse
	if a.vouched || m.settled() { // an interval is evidence enough, even where the start is as good
		needed = -faint
	}
	if len(m.weights) > 1 || !known || a.isStart() || gain.z() > needed {
		return nil
	}
	return &a.start
}

func (m *Method) settled() bool { return m.answer.pooled > 0 && m.answer.steady }

// upToDate returns m, or a copy that has ended the epoch if that has many more
// values than it needs. It then waits for points that may never be told.
func (m *Method) upToDate() *Method {
	if m.missing() > 0 || m.epoch.seen < 2*m.epoch.length {
		return m
	}
	p := m.space.User
	p.Start, p.Log = slices.Clone(p.Start), nil
	ended := New(p, len(m.weights)-1)
	saved, err := codec.Marshal(m.State)
	if err != nil || codec.Load(saved, ended.State) != nil {
		return m
	}
	ended.conclude()
	return ended
}

// Estimate writes the best estimate to dst.
func (m *Method) Estimate(dst []float64) {
	m = m.upToDate()
	best := m.fallback()
	if best == nil {
		best = &m.answer.estimate
	}
	m.space.Lift(dst, best.x)
}

// Errors describes the error of Estimate.
func (m *Method) Errors() infer.Errors {
	m = m.upToDate()
	e := m.model.errors()
	switch {
	case m.space.Single():
		return infer.Errors{Withheld: infer.Constrained}
	case e.Withheld != infer.None:
		return e
	case m.noise.merit.bulk == 0: // even the jitter changes nothing
		return infer.Errors{Withheld: infer.Flat}
	case !m.settled() || m.fallback() != nil:
		return infer.Errors{Withheld: infer.Drifting}
	}
	return e
}

// independent returns errors that are uncorrelated.
func independent(se []float64) infer.Errors {
	return infer.Errors{StdErr: se, DF: slices.Repeat([]float64{leastDF}, len(se)), Covariance: func() *mat.SymDense {
		cov := mat.NewSymDense(len(se), nil)
		for i, v := range se {
			cov.SetSym(i, i, v*v)
		}
		return cov
	}}
}

// Findings describes what the method has measured and chosen.
func (m *Method) Findings() auto.Findings {
	m = m.upToDate()
	a, fallback := &m.answer, m.fallback()
	f := auto.Findings{Common: m.noise.common()}
	m.model.describe(&f)
	var values []auto.Measured
	for j, n := range m.noise.outputs {
		f.Noise = append(f.Noise, n.sd)
		if fallback != nil {
			values = append(values, siteMeasure(fallback, j, n).measured())
		} else if value := a.value(j, n); value.n > 0 {
			values = append(values, value.measure(n.df).measured())
		}
	}
	if values == nil {
		return f
	}
	f.Value, f.ValueStdErr, f.HasValue = values[0].Mean, values[0].StdErr, true
	if len(values) > 1 {
		f.Constraints = values[1:]
	}
	gain, known := m.improvement()
	switch {
	case fallback == nil && a.isStart(), fallback != nil && slices.Equal(fallback.x, a.start.x):
		gain, known = measure{}, true
	case fallback != nil && known:
		gain = siteMeasure(&a.start, 0, m.noise.outputs[0]).minus(measure{f.Value, f.ValueStdErr})
	}
	if known {
		f.Improvement = &auto.Measured{Mean: gain.value, StdErr: gain.se}
	}
	if fallback == nil {
		f.Pooled = a.pooled
	}
	return f
}

func (m measure) measured() auto.Measured { return auto.Measured{Mean: m.value, StdErr: m.se} }

// logging reports whether anyone is listening.
func (m *Method) logging() bool {
	log := m.space.User.Log
	return log != nil && log.Enabled(context.Background(), slog.LevelDebug)
}

func (m *Method) logEpoch(s step, factor float64, why string) {
	if m.logging() {
		m.space.User.Log.Debug("epoch ended", "evaluations", m.total, "value", m.incumbent.outputs[0].Mean, "noise", m.noise.merit.sd,
			"stepped", s.target != nil, "gain", s.gain, "resize", factor, "because", why, "reach", floats.Max(m.model.reach()), "next", m.epoch.length)
	}
}

func (m *Method) logRestart(why string) {
	if m.logging() {
		m.space.User.Log.Debug("epoch given up", "evaluations", m.total, "because", why, "reach", floats.Max(m.model.reach()))
	}
}
