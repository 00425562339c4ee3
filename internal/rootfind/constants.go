package rootfind

// Every threshold of the method. Those with no derivation were chosen on the
// scoreboard, internal/study/rootstudy, with seeds below 100.

// Tests against noise.
const (
	clearly   = 3.0 // standard errors beyond which a value is not chance
	fewValues = 8.0 // widens those tests while the noise rests on about this few values
	spikeSize = 8.0 // twice the square of a rare event's size, in sd²/spread
)

// The noise.
const (
	minNoiseDF    = 24    // values give a standard deviation to 15%
	noiseShare    = 0.7   // of the tail, at least, is used to measure it
	exactness     = 0.02  // no linear model is trusted to better than this share of a value
	succession    = 2.0   // after n values, noise of succession/n of their size may still be hidden
	roundoff      = 1e-14 // relative, with room for an oracle's own sums
	minEigenvalue = 1e-6  // keeps a singular correlation matrix invertible
	rareEvents    = 5.0   // (sd/spread)² above this means rare events; normal noise has 1.6
	// maxPersistence bounds the long-run variance ratio, in record lengths. More
	// than that cannot be told from a failure of the model.
	maxPersistence = 2.0
)

// Batches and rounds. A round is the time between two reviews.
const (
	minBatch       = 2         // the fewest values that show noise
	firstBatch     = 8         // values compare the equations' noise, and are worth sharing among workers
	maxBatch       = 4096      // after which a step's own cost no longer matters
	workers        = 32        // batches grow to this size early, and beyond it late
	batchShare     = 1.0 / 24  // of the tail, up to that size
	lateBatchShare = 1.0 / 128 // and beyond it
	maxHandout     = 256       // points at once
	cacheSize      = 1 << 16   // numbers in them, unless that starves the workers
	hopeless       = 16        // values lost in a row end a batch
	maxRisky       = 64        // probes at once; with hopeless, fewer than end a run

	roundShare   = 0.125 // of the tail, so that a million evaluations take under a hundred reviews
	longestRound = 0.3   // of the tail, when few probes are needed
	minSettled   = 0.1   // of the run counts as settled in any case, which bounds the reviews
	maxRound     = 1 << 30
	maxProbes    = 1 << 16 // in a batch, which bounds memory

	// The share of probes falls as the cube of the Jacobian's relative error, from
	// its largest at clearError. Averaging forgives a poor gain, so a rough one will do.
	maxProbeShare   = 0.4
	plainProbeShare = 0.2 // while the plain recursion leads, which so loses a tenth of its accuracy
	minProbeShare   = 0.02
	blockMemories   = 2.0 // times the persistence, by when a chain has made most of its response
	innerRadius     = 0.5 // of every other round's probes, in windows

	minReplay = 3 // values at the iterate: an original, its replay and another
	proofs    = 2 // replays that must match before random numbers are shared
)

// The plain recursion.
const (
	plainGain     = 0.3  // of the scale is the step for one typical value, at first
	plainDecay    = 0.6  // with the changes of sign; any decay between ½ and 1 makes the average efficient
	maxPlainGain  = 0.4  // of Newton's step for the coordinate alone, so that it does not oscillate
	maxPlainScale = 16.0 // chords of the window, beyond which the probes cannot follow it
	burnIn        = 0.25 // of the run is left out of its average
	openingRounds = 3    // are its alone, unless the Jacobian is clear sooner
	// It leads for plainHorizon evaluations, by when even a rough matrix gain does
	// better, and for good if the noise is persistent, since probes then mislead.
	plainHorizon = 2000
	persistent   = 2.0 // times the variance of one value, in the long run
	// Its share of a step falls from 1 to 0 as the Jacobian's relative error falls
	// from twice knownError to knownError.
	knownError = 0.3

	signMemory   = 0.98 // longer than the filter's, since a sign outlasts a slope
	signEvidence = 1.5  // standard errors; a wrong guess is soon undone
	minVote      = 0.5  // so that probes which show nothing count against a sign
	divergence   = 10.0 // times the mean square of the first values refutes a guessed sign
	departure    = 2.0  // scales from its start, nearer than which growth is more likely noise
	cramped      = 0.15 // of the trust radius is left after three steps in a row whose values were lost
	runaway      = 16.0 // scales refute it too, unless the probes confirm it
)

// Newton's steps, and the incumbent.
const (
	// The step size for one value is stepGain/n^stepDecay after a tail of n.
	stepGain  = 1.5
	stepDecay = 0.75

	longStep       = 0.25 // windows; a shorter step cannot be to blame for a worse residual
	setback        = 4.0  // a residual is worse if its square is this many times larger
	backtrackShare = 0.25 // of a step is kept after that
	recovery       = 1.2  // of the trust radius and the damping, after each good step
	overshoot      = 0.5  // of the residual, reversed, means that a step was too long
	minRadius      = 1e-3

	progress     = 0.8 // of the incumbent's squared residual is a better one
	patience     = 4   // reviews without progress, or on a fading tail
	edgePatience = 12  // for a confirmed sign at the edge of the domain, where progress is slow
)

// The window.
const (
	firstWidth = 0.5   // of the user's scale, or else of the start, or else of 1
	unevenness = 2.0   // by which first widths times noise may differ
	boxShare   = 0.3   // of a box's side, at most
	minWidth   = 1e-10 // of a coordinate, so that a difference keeps five digits

	// dither is the response wanted of a probe, in mean absolute deviations of the
	// noise. The mean of a bounded outcome saturates at about 1.
	dither      = 0.6
	span        = 0.7 // of a clear residual is wanted, if that is more
	caution     = 0.8 // times the variance of a response holds back a change of width
	shrinkPower = 0.7 // of the change called for is made, since a window regrows slowly
	slowGrowth  = 2.0 // the most that a width grows in a review
	fastGrowth  = 4.0 // and to span a residual
	maxShrink   = 0.3
	lossShrink  = 0.5 // after probes could not be measured

	curvature  = 0.25 // the even part of a pair may be this share of its odd part and the residual
	heavyTails = 6.0  // widens that test for a pair of about this few values
	lopsided   = 2.0  // a slope may be this many times what its lesser side supports
)

// The Jacobian.
const (
	// A review of the dense model costs 2d evaluations and O(d³) time. Up to
	// maxQuickDense it is used from the start, and up to maxDense after denseAfter·d
	// evaluations, by when the diagonal model has found the scales.
	maxQuickDense = 64
	maxDense      = 256
	denseAfter    = 20

	memory    = 0.94 // of the filter, from one review to the next
	drift     = 0.1  // the squared relative change of a slope across a window
	ignorance = 1e8  // the variance of a slope that has not been measured
	stein     = 1.5  // above James and Stein's 1, since a false slope costs more than a missed one
	minShare  = 0.02 // of each part survives shrinkage, so that no direction is undefined
	unseen    = 1.5  // probes' variances of a slope may hide in the parts that were shrunk away
	realShare = 0.5  // of the filter's variance is real; the rest is its forgetting
	maxError  = 10.0 // the relative error of a slope that is unknown

	minExcess = 1e-4 // of the noise is taken to survive sharing
	excessDF  = 4.0  // pairs are remembered for that, and one review at most multiplies it by this
	cancelled = 0.25 // of the noise's variance, or less, is left if sharing works

	corners = 16  // pairs of probes in a review of the diagonal model
	maxLoad = 0.6 // the mean square that the other coordinates' probes may add, over the noise's
)

// The average and its interval.
const (
	maxRecords   = 48
	priorRecords = 4    // with the variance of the noise steady that of a short tail
	distrust     = 0.25 // the squared relative error of a Newton correction

	cochran    = 100.0 // times the noise's rarity is Cochran's 25 values for each squared skewness
	minRecords = 12
	// minUnvaried values without noise leave a 5% chance to an event of rate 0.3%.
	minUnvaried   = 1000.0
	contraction   = 16.0  // of a squared residual without noise, over the last burnIn of the run, shows convergence
	exactRounding = 1e-11 // relative, with room for a poorly conditioned system
	lenience      = 2.0   // times what chance gives is allowed, so that few runs lose their interval
	memories      = 30.0  // the tail must be this many times the long-run variance ratio

	clearError     = 0.75 // the largest relative error of a slope that gives an interval
	unclearShare   = 0.3  // of a coordinate's width may lie along axes that do not
	maxCorrelation = 0.5  // of successive records, in the mean over coordinates
	wandering      = 0.7  // and in any one

	minRatio     = 0.4 // of a probe's offset must be undone by Newton's step; a cubic gives 0.3 to inner probes
	maxCheckStep = 8.0 // widths, four times the noise of a probe
	maxLag       = 1.5 // standard errors from a tail's mean to its estimate, which one settled tail in a hundred exceeds
)

// Scalar equations, histories and logs.
const (
	scoutDistance = 4.0 // first widths from the start, beyond which scouts go out
	scoutBatch    = 16

	minSamples    = 4   // that a regression needs, and as many for each coordinate to localise it
	extrapolation = 2.0 // standard deviations of a history's points

	outside = 1e-6 // of its norm, by which a user's projection may move a point that it made
	logged  = 6    // coordinates
)
