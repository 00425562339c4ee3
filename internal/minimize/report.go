package minimize

import (
	"context"
	"log/slog"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/infer"
)

// report is what the method says when it is asked. Nothing here affects the path.
//
// While the method travels, the estimate is the last centre whose value has
// been checked. Once it has arrived, it is the model's pooled estimate.
type report struct {
	x        []float64 // the estimate, in the user's coordinates
	pooled   float64   // the evaluations behind x, or 0 if x is a centre
	value    tally     // of recent centres that were about as good as x
	track    track
	brackets int  // epochs in a row
	steady   bool // x bears out the earlier estimates
}

func (r *report) pooling() bool { return r.pooled > 0 }

func (r *report) settled() bool { return r.pooling() && r.steady }

// move reports a centre that has passed its check.
func (r *report) move(s *space, centre []float64) { s.lift(r.x, centre) }

// conclude reports the end of an epoch.
func (m *Method) conclude(f *fit) {
	r := &m.report
	r.value.merge(m.centre.tally)
	r.value.fade(valueMemory)
	// Without noise, probes that are all higher than the centre bracket the minimum,
	// whatever its shape.
	exact := f != nil && m.centre.squares > 0 && m.centre.squares <= m.centre.n*f.trifle()
	if r.brackets++; !exact || f.length >= fineStep || m.best.n == 0 || m.best.mean <= m.centre.mean || m.space.dim() > MaxFullDim {
		r.brackets = 0
	}
	if r.pooled = 0; f == nil {
		return
	}
	// With constraints, only a point that their measurements hold for is reported.
	measured := !f.trusted || m.limits.follow(f.changes)
	if f.estimate != nil && f.holds() && measured {
		r.pooled = f.pooled
		m.space.lift(r.x, f.estimate)
		e := m.model.errors()
		r.steady = e.Withheld == infer.None && r.track.add(r.x, e.StdErr, m.total)
	}
	if f.trusted && f.gain > m.noise.between.sd()/math.Sqrt(r.value.n)/2 {
		r.value = tally{} // it will not hold for the next centre
	}
}

// withdraw reports the incumbent in place of a centre that has been rejected.
func (r *report) withdraw(s *space, incumbent site) {
	r.pooled, r.brackets, r.value = 0, 0, tally{}
	r.move(s, incumbent.x)
}

func (r *report) state(c *codec.Codec) {
	c.Finite(r.x)
	c.Float(&r.pooled)
	r.value.state(c)
	r.track.state(c)
	c.Bool(&r.steady)
	c.Count(&r.brackets)
}

// keepsStart reports whether the start is the estimate, for want of evidence
// against it. An interval is such evidence, even where the start is as good.
func (m *Method) keepsStart() bool {
	return m.control.active && !(m.control.lead() > faintLead) && !m.report.settled()
}

// Estimate writes the best estimate to dst.
func (m *Method) Estimate(dst []float64) {
	if copy(dst, m.report.x); m.keepsStart() {
		m.space.lift(dst, m.control.x)
	}
}

// Errors describes the error of Estimate.
func (m *Method) Errors() infer.Errors {
	if m.space.single() {
		return infer.Errors{Withheld: infer.Constrained}
	}
	e := m.model.errors()
	switch {
	case e.Withheld == infer.None && m.noise.between.sd() == 0: // even the jitter changes nothing
		e = infer.Errors{Withheld: infer.Flat}
	case e.Withheld == infer.None && !m.report.settled():
		e = infer.Errors{Withheld: infer.Drifting}
	}
	if e.Withheld != infer.None && e.Withheld != infer.Constrained && m.report.brackets >= bracketEpochs {
		var f auto.Findings
		m.model.describe(&f)
		floats.Scale(1/fastestShrink, f.Widths) // the window may have shrunk since
		for _, i := range f.Idle {
			f.Widths[i] = math.Inf(1)
		}
		return independent(f.Widths)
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
	pure := m.noise.between.with(m.centre.tally)
	f := auto.Findings{Noise: []float64{pure.sd()}, Pooled: m.report.pooled, Common: m.noise.common()}
	m.model.describe(&f)
	if m.limits.any() {
		m.limits.describe(&f)
		return f
	}
	value := m.report.value
	if value.merge(m.centre.tally); value.n == 0 {
		value = m.incumbent.tally
	}
	if m.keepsStart() && m.control.n > 0 {
		value, f.Pooled = m.control.tally, 0
	}
	if value.n > 0 {
		f.Value, f.HasValue = value.mean, true
		f.ValueStdErr = pure.stdErr(value.n)
	}
	return f
}

// logging reports whether anyone is listening.
func (m *Method) logging() bool {
	log := m.space.user.Log
	return log != nil && log.Enabled(context.Background(), slog.LevelDebug)
}

func (m *Method) logEpoch(f *fit, factor float64, why string) {
	if !m.logging() {
		return
	}
	log := m.space.user.Log.With("evaluations", m.total, "value", m.incumbent.mean, "noise", m.noise.between.sd())
	if f != nil {
		log = log.With("slope", f.slope.value, "slopeErr", f.slope.se, "rise", f.rise.value, "riseErr", f.rise.se,
			"cubic", f.cubic.value, "cubicErr", f.cubic.se, "quartic", f.quartic.value, "quarticErr", f.quartic.se,
			"misfit", f.misfit, "step", f.length, "stepped", f.trusted)
	}
	log.Debug("epoch ended", "resize", factor, "because", why, "reach", floats.Max(m.model.reach()), "next", m.epoch.length)
}

func (m *Method) logRestart(why string) {
	if m.logging() {
		m.space.user.Log.Debug("epoch given up", "evaluations", m.total, "because", why, "reach", floats.Max(m.model.reach()))
	}
}
