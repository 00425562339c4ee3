package minimize

// The thresholds of the secant model. Those that no argument fixes were chosen on
// the wide problems of internal/study/minboard, whose score hardly changes with them.
const (
	secantMemory    = 32  // axes of the window; each costs two passes over the coordinates for a pair
	mostStretch     = 1e4 // of an axis, so that its square keeps half the digits
	mostLengthening = 3.0 // of the window along one step, which says little of ground farther off
	curvatureDoubt  = 0.6 // the relative error to expect of a curvature that has not been measured
	secantDoubt     = 0.3 // of the expected change of slope is the most surprise to believe, near the noise
	mostCuts        = 50  // for a step; enough for a box, though not for a simplex in mixed units
	longestMove     = 3.0 // of a coordinate in a step, in widths: the most that a random direction gives

	openingShare = 0.15 // pairs of a sweep for each evaluation so far, until that is half a lap
	wholeShare   = 0.75 // of the directions, without which a sweep's change of slope misleads
	lineEvery    = 30   // pairs of a sweep to each one along its step

	forgetting  = 0.7 // of what a sweep teaches, so that flat directions keep moving
	noisyGain   = 0.6 // a Kalman gain below this has reached the noise, where its first is 2/3
	faintErrors = 1.5 // standard errors of a mean square that are put down to chance
	cubicShare  = 0.3 // of its square adds to the noise of a slope; the rest may be noise that is counted already

	poolMemory      = 0.85  // of its precision is kept at each sweep,
	poolDrift       = 0.2   // and a term may change by this share as the centre moves
	cubicTolerance  = 0.1   // of the slope or the rise: such a cubic costs the step little
	cubicFloor      = 0.4   // of the noise is always tolerated, since no sweep could disprove a false alarm below it
	flatteningShare = 0.14  // of the rise; a kink shows 1, and a plateau 3
	wallFactor      = 100.0 // times the usual spread of the rises, which no quadratic reaches
	paceRecovery    = 1.1   // for each sweep, so that a halving of the pace lasts for seven
	heldShare       = 0.25  // of the coordinates at their widest stop the growth of the window

	surveySignal  = 8.0  // times the noise is the rise of an axial probe
	mostWidening  = 10.0 // of a coordinate in a survey, since its probes say little of ground farther off
	settledUnits  = 0.25 // a mean squared logarithm of the corrections, below which no more are due
	surveySpacing = 8    // the run then grows by this factor before the next survey

	weakCoupling = 0.8 // for an interval, since one direction with no curvature would give 1
	hiddenBias   = 4.0 // times the squared cubic, which understates the bias beside a kink
)
