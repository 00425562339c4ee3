package surrogate

import (
	"math"
	"slices"

	"github.com/sa/sa"
	"github.com/sa/sa/tune/internal/gp"
)

const (
	z95 = 1.959964
	// minMeasured runs must have worked before anything is said of the noise. If most
	// crash, two will do once there are longWait runs, and the errors are then wide.
	minMeasured, longWait = 8, 25
	// maxRisk is the chance of a crash above which a setting's cost is not reported.
	maxRisk = 0.5
	// maxAddedRisk is how much likelier than Best to crash another answer may be.
	maxAddedRisk = 0.1
)

// Best returns the allowed setting that has the least mean cost among those that
// have run, or the start if none has worked.
func (s *Search) Best() []float64 {
	s.update()
	return s.incumbent()
}

// incumbent is Best for models that are up to date.
func (s *Search) incumbent() []float64 {
	best, least := s.start, math.Inf(1)
	if s.repeats.exact() {
		for _, r := range s.runs {
			if !r.Crashed && r.Cost < least && s.space.Allows(r.Setting) {
				best, least = r.Setting, r.Cost
			}
		}
		return best
	}
	if s.costs == nil {
		return best
	}
	rows := s.costs.Rows()
	for i, mean := range s.costs.Fitted() {
		// An outlier may be no accident, but a setting just over a cliff.
		if setting := s.runs[rows[i].ID].Setting; mean < least && !s.costs.TooHigh(i) && s.space.Allows(setting) {
			best, least = setting, mean
		}
	}
	return best
}

// Accepts reports whether another method's answer may stand: the cost is noisy, the
// setting is allowed and unlikely to crash, and the runs do not show it to be worse
// than Best by more than so many standard errors.
func (s *Search) Accepts(setting []float64, stdErrs float64) bool {
	if !s.space.Allows(setting) || s.onlyCrashed(setting) {
		return false
	}
	s.update()
	if s.worked < minMeasured {
		return true
	}
	x, best := s.space.Position(setting), s.space.Position(s.incumbent())
	riskier := s.crashes != nil && s.crashes.At(x).Mean > s.crashes.At(best).Mean+maxAddedRisk
	if riskier || s.repeats.exact() {
		return false
	}
	p, q := s.costs.At(x), s.costs.At(best)
	return p.Mean-q.Mean <= stdErrs*p.Apart(q)
}

// onlyCrashed reports whether a setting has been run, and has never worked.
func (s *Search) onlyCrashed(setting []float64) (crashed bool) {
	for _, r := range s.runs {
		if slices.Equal(r.Setting, setting) {
			if !r.Crashed {
				return false
			}
			crashed = true
		}
	}
	return crashed
}

// A Verdict says what the runs show of a setting. It is valid until the next run is added.
type Verdict struct {
	// Value is its mean cost, and Improvement the start's less that. Improvement is
	// nil unless the start has worked.
	Value, Improvement *sa.Measurement
	// Noise is the standard deviation of a run.
	Noise float64
	// Worked counts the runs that gave a cost.
	Worked int

	search    *Search
	setting   []float64
	at, crash gp.Point
	means     gp.Means
}

// Judge returns nil while too few runs have worked.
func (s *Search) Judge(setting []float64) *Verdict {
	s.update()
	measured := s.worked >= minMeasured || s.worked >= 2 && len(s.runs) >= longWait
	if !measured && !s.repeats.exact() {
		return nil
	}
	v := &Verdict{Worked: s.worked, search: s, setting: setting, at: s.costs.At(s.space.Position(setting)), means: s.costs.Means()}
	if s.crashes != nil {
		v.crash = s.crashes.At(v.at.X)
	}
	v.Value, v.Noise = measurement(v.means.At(v.at)), v.means.Noise(v.at)
	if cost, known := s.Known(setting); known {
		v.Value = measurement(cost, 0)
	}
	v.Improvement = v.improvement()
	return v
}

// measurement keeps both numbers finite, whatever the costs.
func measurement(mean, stdErr float64) *sa.Measurement {
	return &sa.Measurement{Mean: min(max(mean, -math.MaxFloat64), math.MaxFloat64), StdErr: min(stdErr, math.MaxFloat64)}
}

func (v *Verdict) improvement() *sa.Measurement {
	s := v.search
	mean, stdErr, worked := v.means.Gain(s.costs.At(s.space.Position(s.start)), v.at)
	before, _ := s.Known(s.start)
	after, known := s.Known(v.setting)
	switch {
	case !worked:
		return nil
	case slices.Equal(v.setting, s.start):
		return measurement(0, 0)
	case known:
		return measurement(before-after, 0)
	}
	return measurement(mean, stdErr)
}

// Change returns how much the mean cost rises if parameter i alone takes another
// value, with a 95% interval. It reports false if that setting is not allowed, or
// is likely to crash.
func (v *Verdict) Change(i int, value float64) (mean, lower, upper float64, ok bool) {
	s, other := v.search, slices.Clone(v.setting)
	other[i] = value
	if value == v.setting[i] {
		return 0, 0, 0, true
	}
	x := s.space.Position(other)
	if !s.space.Allows(other) || s.crashes != nil && v.crash.Moved(x).Mean > maxRisk {
		return 0, 0, 0, false
	}
	at := v.at.Moved(x)
	z, half := at.Mean-v.at.Mean, z95*at.Apart(v.at)
	return v.means.Rise(v.at, z), v.means.Rise(v.at, z-half), v.means.Rise(v.at, z+half), true
}
