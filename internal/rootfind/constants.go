package rootfind

// Every threshold of the method. Those with no derivation were chosen on the
// real uses and random systems of internal/study/rootstudy, with seeds below 1e6.

// Tests against noise.
const (
	clearly   = 3.0 // standard errors beyond which a value is not chance
	fewValues = 8.0 // widens those tests while the noise rests on about this few values
	spikeSize = 8.0 // twice the square of a rare event's size, in sd²/spread
)

// The noise.
const (
	minNoiseDF    = 24.0  // gives a standard deviation to 15%
	noiseShare    = 0.7   // of the tail, at least, is used to measure it
	nearby        = 1.5   // windows, within which the noise is taken to be the same
	exactness     = 0.02  // no linear model is trusted to better than this share of a value
	succession    = 2.0   // after n values, noise of succession/n of their size may still be hidden
	roundoff      = 1e-14 // relative, with room for an oracle's own sums
	samplesPerDim = 24    // values a round for the correlations, which cost O(d²) each
	minEigenvalue = 1e-6  // keeps a singular correlation matrix invertible
	// maxPersistence bounds the long-run variance ratio, in record lengths. More
	// than that cannot be told from a failure of the model.
	maxPersistence = 2.0
)

// Batches and rounds. A round is the time between two reviews.
const (
	minBatch       = 2       // the fewest values that show noise
	maxBatch       = 4096    // after which a step's own cost no longer matters
	maxHandout     = 256     // points at once
	cacheSize      = 1 << 16 // numbers in them, unless that starves the workers
	enoughValues   = 24      // of a batch show ordinary noise; the rest only join its mean
	firstBatch     = 8       // to compare the equations' noise
	minParallel    = 8       // from this size, batches with probes are rounded up to suit workers
	workers        = 32      // batches grow to this size early, and beyond it late
	batchShare     = 1.0 / 24
	lateBatchShare = 1.0 / 128
	longestRound   = 0.3   // of the tail, when few probes are needed
	minSteps       = 2     // in a round
	roundShare     = 0.125 // of the tail, so that a million evaluations take under a hundred reviews
	restless       = 0.1   // of the run counts as settled in any case, which bounds the reviews
	maxRound       = 1 << 30
	maxProbes      = 1 << 16 // in a batch, which bounds memory
	maxWait        = 256     // values, for points that may have been abandoned

	// The share of probes falls as the cube of the Jacobian's relative error, from
	// its largest at fullBlur. Averaging forgives a poor gain, so a rough one will do.
	fullBlur      = 0.7
	maxProbeShare = 0.4
	minProbeShare = 0.02
	blockMemories = 2.0 // times the persistence, by when a chain has made most of its response
	innerRadius   = 0.6 // of every other round's probes, in windows

	minReplay = 3 // values at the iterate: an original, its replay and another
	proofs    = 2 // replays that must match before random numbers are shared
)

// Steps.
const (
	// The step size for one value is stepGain/n^stepDecay after a tail of n. Any
	// decay between ½ and 1 makes the average efficient.
	stepGain  = 1.5
	stepDecay = 0.75
	// While the tail's residual is more than urgencyChance times what chance gives,
	// the step size is at least urgency times its mean square, as in a Wiener filter.
	urgency       = 2.0
	urgencyChance = 0.5

	reach      = 1.0  // the longest step, in windows
	longStride = 0.25 // a shorter step cannot be to blame for a worse residual
	setback    = 4.0  // a residual is worse if its square is this many times larger
	backtrack  = 0.25 // of a step is kept after that
	overshoot  = 0.5  // of the residual, reversed, means that the step was too long
	recovery   = 1.2  // of the step size and the radius, after each good step
	minDamping = 1e-3

	progress = 0.8 // of the incumbent's squared residual is a better one
	// decisive is the share of the start's squared residual that a point must be
	// under to replace it. Equations that saturate give less by drifting away.
	decisive      = 0.1
	climbEvidence = 2.0 // standard errors; a false alarm costs one round
	departure     = 0.5 // of its window from the incumbent; nearer, a worse residual is more likely noise
	tether        = 2.0 // windows from the incumbent, while there is no progress
)

// Lost values.
const (
	priorLosses      = 0.5 // in priorEvaluations, before any are seen
	priorEvaluations = 20.0
	tolerableLoss    = 0.3 // of a point's values may always be lost by chance
	lossEvidence     = 3.0 // the log likelihood ratio that blames the point
	hopeless         = 16  // losses with no value, after which a probe is given up
	maxTrials        = 64  // probes at once; with hopeless, fewer than end a run
)

// The window.
const (
	firstWidth = 0.5   // of the user's scale, or else of the start, or else of 1
	unevenness = 2.0   // by which first widths times noise may differ
	boxShare   = 0.3   // of a box's side, at most
	minWidth   = 1e-10 // of a coordinate, so that a difference keeps five digits
	maxWidth   = 1e140

	// dither is the response wanted of a probe, in mean absolute deviations of the
	// noise. The mean of a bounded outcome saturates at about 1.
	dither      = 0.6
	excessPower = 0.25 // of the excess noise of a pair widens that, where values persist
	shrinkPower = 0.7  // of the change called for is made, since a window regrows slowly
	nearFloor   = 0.3  // and so does this share of the largest that the noise's floor allows
	obvious     = 8.0  // a response of this many standard errors shows its misfit by itself
	rareGrowth  = 6.0  // of a squared width, for each unit of information in the probes
	blindGrowth = 10.0 // times the length of the tail is the most that axes grow unseen
	imbalance   = 4.0  // by which one response may exceed another
	enoughBlur  = 0.2  // a response known this well need not grow
	span        = 0.7  // of a clear residual is wanted, if that is more
	wary        = 0.8  // times the variance of a response holds back a change of width
	slowGrowth  = 2.0  // the most that a width grows in a review
	fastGrowth  = 4.0  // and to span a residual
	maxShrink   = 0.3

	bend          = 0.1  // a forecast may miss by this share of what is at stake
	curvature     = 0.25 // the even part of a pair may be this share of what is at stake
	heavyTails    = 6.0  // widens that test for a pair of about this few values
	lopsided      = 2.0  // a slope may be this many times what its lesser side supports
	retreatShrink = 0.5  // after probes could not be measured
)

// The Jacobian.
const (
	maxDense   = 64   // above which a review's O(d³) is too dear
	memory     = 0.94 // of the filter, from one review to the next
	drift      = 0.1  // the squared relative change of a slope across a window
	ignorance  = 1e8  // the variance of a slope that has not been measured
	stein      = 1.5  // above James and Stein's 1, since a false slope costs more than a missed one
	minShare   = 0.02 // of each part survives shrinkage, so that no direction is undefined
	unseen     = 1.5  // probes' variances of a slope may hide in the parts that were shrunk away
	caution    = 0.5  // of the filter's variance is real; the rest is its forgetting
	maxCaution = 2.0  // times that variance is the most that an interval allows for
	singular   = 1e-14
	maxBlur    = 10.0

	maxBow         = 0.2  // of a response; a cubic gives about 0.4, and a step −0.3
	maxCurve       = 0.7  // an exponential gives this where the probes overstate its slope by three fifths
	liftingCurve   = 0.35 // lifts a bar. It is half that, as hysteresis, since a measured curve wavers
	barredReviews  = 4    // in which the tail grows by more than half
	trendPrecision = 25.0 // no one pair is trusted to better than 20%
	trendEvidence  = 3.0  // squared standard errors

	minExcess  = 1e-4 // of the noise is taken to survive sharing
	excessDF   = 4.0  // pairs are remembered for that
	excessJump = 4.0  // and one review counts for no more than this
	rareEvents = 5.0  // (sd/spread)² above this means rare events; normal noise has 1.6
	cancelled  = 0.25 // of the noise's variance, or less, is left if sharing works

	signMemory   = 0.98 // longer than the filter's, since a sign outlasts a slope
	signEvidence = 1.5  // standard errors; a wrong guess is soon undone
	clearSign    = 2.5  // standard errors
	minVote      = 0.5  // so that probes which show nothing count against a sign
	leaning      = 1.5  // standard errors of slope are added in that sign
	leanExtra    = 0.5  // for the parts that were shrunk away
	sharpBlur    = 0.15 // below which that makes no difference

	corners    = 16  // pairs of probes in a review of the diagonal model
	minCorners = 4   // that a regression on them needs
	maxLoad    = 0.6 // the mean square that the other coordinates' probes may add, over the noise's
)

// The average and its interval.
const (
	maxRecords   = 48
	priorRecords = 4    // with the variance of the noise steady that of a short tail
	distrust     = 0.25 // the squared relative error of a Newton correction
	probeHorizon = 30.0 // values for each coordinate, after which their weight falls
	probeBias    = 0.5  // the squared bias of probes over their squared response, summed over rounds

	cochran    = 100.0 // times the noise's rarity is Cochran's 25 values for each squared skewness
	minRecords = 12
	minDF      = 5.0
	// minUnvaried values without noise leave a 5% chance to an event of rate 0.3%.
	minUnvaried    = 1000.0
	contraction    = 16.0  // of a squared residual without noise shows convergence
	lastStretch    = 0.25  // of the run, over which it must
	exactRounding  = 1e-11 // relative, with room for a poorly conditioned system
	lenience       = 2.0   // times chance's squared residual is allowed, so that few runs lose their interval
	memories       = 30.0  // the tail must be this many times the long-run variance ratio
	clearBlur      = 0.75  // the largest relative error of a slope that gives an interval
	unclearShare   = 0.3   // of a coordinate's width may lie along axes that do not
	maxCorrelation = 0.5   // of successive records, in the mean over coordinates
	wandering      = 0.7   // and in any one
)

// Scalar equations, histories and logs.
const (
	runaway       = 16.0 // first widths from the start
	patience      = 4    // reviews there, before scouts go out
	scoutBatch    = 16
	maxBisections = 16

	minHistory    = 4   // rows, and as many for each coordinate to localise the fit
	extrapolation = 2.0 // standard deviations of a history's points

	outside = 1e-6 // of its norm, by which a user's projection may move a point that it made
	logged  = 6    // coordinates
)
