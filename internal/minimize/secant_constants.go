package minimize

// This file holds the thresholds of the secant model. Those that no argument fixes
// were chosen on the wide problems of internal/study/minboard.

// The shape of the window, and the step.
const (
	secantMemory    = 32  // axes; each costs two passes over the coordinates for a pair
	mostStretch     = 1e4 // of an axis, so that its square keeps half the digits
	mostLengthening = 3.0 // of the window along one step, which says little of ground farther off
	curvatureDoubt  = 0.6 // the relative error to expect of a curvature that has not been measured
	longestMove     = 3.0 // of a coordinate in a step, in widths: about the most that a random direction gives
	mostCuts        = 50  // for a step: enough for a box, though not for a simplex in mixed units
)

// The sweeps, and the filter of their slopes.
const (
	openingShare      = 0.15  // pairs of a sweep for each evaluation so far, until that is half a lap
	wholeShare        = 0.75  // of the directions, without which a sweep's change of slope misleads
	lineEvery         = 30    // pairs of a sweep to each one along its step
	wallFactor        = 100.0 // times the usual range of the rises, which no quadratic reaches
	forgetting        = 0.7   // of what a sweep teaches, so that flat directions keep moving
	reversal          = 0.3   // minus the cosine between two steps; noise alone gives 0.5, and conjugate steps 0
	repeatSpacing     = 2     // the growth of the run between sweeps that are repeated on other streams
	faintErrors       = 1.5   // standard errors of a mean square are put down to chance
	noisyGain         = 0.6   // a Kalman gain below this shows that the surprises are little more than noise
	cubicShare        = 0.3   // of its square adds to the noise of a slope; the rest is likely to be a steady bias
	settledCubicShare = 2.0   // and this much at the minimum, since a few inner pairs often understate it
)

// The size of the window.
const (
	poolMemory      = 0.85 // of the precision of a term is kept at each sweep,
	poolDrift       = 0.2  // and the term may change by this share as the centre moves
	cubicTolerance  = 0.1  // of the slope or the rise: such a cubic costs the step little
	cubicFloor      = 0.4  // of the noise is always tolerated, since no sweep could disprove a false alarm below it
	flatteningShare = 0.14 // of the rise; a kink shows 1, and a plateau 3
	blindPower      = 2.2  // of the run's length: a window that shows nothing grows slowly, so as not to overgrow a dip
	paceRecovery    = 1.1  // for each sweep, so that a halving of the pace lasts for seven
	heldShare       = 0.25 // of the coordinates at their widest stop the growth
	ampleRise       = 1e6  // times the noise: beyond this, rounding and jitter would show
)

// The survey of the units, and the intervals.
const (
	surveySignal  = 8.0  // times the noise is the rise of an axial probe, and its least squared length in widths
	mostWidening  = 10.0 // of a coordinate in a survey, whose probes say little of ground farther off
	settledUnits  = 0.25 // a mean squared logarithm of the corrections, below which no more are due
	surveySpacing = 8    // the run then grows by this factor before the next survey
	weakCoupling  = 0.8  // for an interval, since one direction with no curvature would give 1
)
