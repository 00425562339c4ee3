package track

// The study in internal/study/streamstudy judges these.
const (
	// firstWidth is the first probe's distance as a fraction of the start. From a
	// start of zero the distance is firstWidth². A probe that is too narrow costs a few
	// steps, while one that is too wide may do harm.
	firstWidth = 1e-3

	// agreement is how often probes that are wide enough show the slope's sign.
	agreement = 0.9
	// tieCost is the evidence lost by a pair that gives the same value twice. It
	// is small, because yes/no responses do so often.
	tieCost = 0.1
	// The odds that the sign test needs: for a first response, whose sign is then
	// kept for good; for one in the direction that the user gave; for one that was
	// seen before; and to overturn a slope, which is tried at every step for ever.
	firstOdds, hintedOdds, repeatedOdds, revisingOdds = 1e5, 3e3, 1e2, 1e8

	// crosstalk is the growth of the differences within pairs that shows a
	// response to other coordinates' probes. The level that it is compared with
	// then rises by creep, in case it is the noise that has grown.
	crosstalk, creep = 3, 1.1

	// reach is how many widths away a root may seem for the slope to be trusted
	// that far. Beyond it, the probes widen by approach and measure again.
	reach, approach = 8, 4

	// dither is the probes' distance as a fraction of the tracking error. It adds
	// its square, 2%, to the squared error.
	dither = 0.15
	// slopeMemory is the information, as a squared ratio of signal to noise, that
	// the slope rests on. It leaves an error of 20%, which the bank makes up for.
	slopeMemory = 10
	// maxNudge bounds what one pair does to the slope's logarithm, and maxRevision
	// the factor by which the sign test changes the slope.
	maxNudge, maxRevision = 0.5, 8
	// trendMemory is the number of pairs over which the root's steady motion is
	// averaged, to be taken out of their differences.
	trendMemory = 8

	// switching is the prior chance that a filter ceases to be the best within
	// its own time constant.
	switching = 0.01
	// tempering is the power of the likelihood. At 1, noise with heavy tails or a
	// skew hands the lead to fast filters by chance.
	tempering = 0.5
	// spreadMemory is the number of errors in their running mean square: enough
	// for rare events, and few enough to forget a large jump.
	spreadMemory = 100
	// shockSize is the number of spreads that normal noise almost never reaches.
	// At each shock, the earlier ones shrink by shockDiscount.
	shockSize, shockDiscount = 4, 0.9

	// resolution, relative to the root, and tiny keep the spread above rounding.
	resolution, tiny = 1e-13, 1e-290
	// runaway is a growth of the probes that no change of units or motion explains.
	runaway = 1e24
)
