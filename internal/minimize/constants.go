package minimize

// This file holds the thresholds of the loop and of the full model. Those that no
// argument fixes were chosen on the problems of internal/study/minboard.

// Levels of evidence, in standard errors.
const (
	faint       = 1.5 // enough for a choice that later values will check
	faintRise   = 2.0 // a rise worth stepping on
	significant = 2.5 // a slope, a bias or a difference that is acted on
	clearRise   = 3.0 // what counts as seen, where many things are tested
	rejection   = 3.5 // a step that went uphill; the test is repeated at each value
	clearSlope  = 5.0 // a slope whose step more evaluations would hardly improve
)

// The first window, the search for scale, and the limits of any window.
const (
	firstOfStart  = 0.15 // of the start: narrow, since growing is safer than shrinking
	firstAtZero   = 0.3  // where the start says nothing
	firstOfScale  = 0.5  // of the user's scale, so that a step and a probe stay within it
	firstOfExtent = 0.25 // of the set, which users draw round the region of interest

	scoutProbes = 4    // to each width: two pairs, so that one flat direction does not mislead
	scoutGrowth = 3.0  // takes a rise that noise hides to at most nine times the noise
	scoutRange  = 15.0 // times the window for a start at 0; beyond it, noise is the likelier cause

	leastReach  = 1e-12 // of the coordinate: below this, probes differ by rounding
	leastShrink = 1e-30 // of the first reach, for a minimum at exactly zero
	mostGrowth  = 1e6   // over the first reach and the way come, for an idle coordinate
)

// The design of the probes.
const (
	firstReplicates = 3    // of the start, which give the first idea of the noise
	innerRadius     = 0.5  // a second radius separates r³ from r, and r⁴ from r²
	innerEvery      = 3    // pairs to each inner one; the outer ones measure the slope
	fullGroup       = 4    // pairs to each centre
	toBoundary      = 0.75 // of the way to a bound, where 1/x is only four times the centre's
	jitter          = 1e-6 // of the window: far above rounding, and far below the probes

	// jitterShows bounds the noise that the jitter makes, over the slope.
	jitterShows = 30 * jitter
	// outerRadius lies between the inner and the outer probes.
	outerRadius = (1 + innerRadius) / 2

	// What this design leaves of unit noise in these terms, times the root of
	// the number of evaluations. The first is for each dimension.
	cubicNoise   = 4.5
	quarticNoise = 12.0
)

// The factors on the size of the window.
const (
	fastestGrowth = 2.0 // a model says little of ground beyond twice its data
	fastestShrink = 0.4 // so that the inner probes stay about the new edge
	slowGrowth    = 1.3 // for each epochShare of the run, so that most rows stay in the window
	leapGrowth    = 4.0 // from about one stair to enough of them for a slope
	retreatShrink = 0.5 // as is usual for a trust region
	lossShrink    = 0.8 // gently, since a loss does not bias the fit
)

// What a window may show of departures from the model.
const (
	tolerableMisfit     = 0.06 // of the slope: the step still gains nearly all that it could
	tolerableCubic      = 0.1  // of the rise, which biases the minimum by 5% of the window
	tolerableFlattening = 0.12 // of the signal; a kink shows 1.3, and a plateau 4
	strainLimit         = 2.0  // times what is tolerable: the model is not to be relied on
	deepDip             = 0.2  // of the rise: a shallower dip does not mislead the step
	leastCurvature      = 0.02 // of the signal: below this, a curvature does not affect the step
	idleShare           = 0.25 // of the usual effect, below which a coordinate may be idle

	// The rise over the quartic's standard error. On a plateau the quartic is −4
	// times the rise.
	bowlShape  = 0.4 // a plateau would begin to show
	knownShape = 1.5 // a kink would

	excessiveRise = 1e7   // times the noise, at which the fit's rounding passes it
	rounding      = 1e-15 // of a value
	resolution    = 1e-6  // of the signal: the fit cannot resolve anything smaller

	// The lengths of steps, in windows.
	shortStep     = 0.7  // a shorter one is not held back by the edge
	arrived       = 0.5  // the end of a shorter one is pooled
	fineStep      = 0.25 // below this, the misfit must fall in step with the step
	longestStride = 8.0  // three epochs of the fastest growth
)

// The checks of a step, and the answer.
const (
	successRatio   = 0.5  // of the promised gain, as is usual for a trust region
	incumbentDoubt = 0.25 // of its weight is kept when it is returned to, or not beaten
	levelMemory    = 0.6  // of a value is kept each epoch at most, for drift that no model sees

	// The start gets this share of the run until it is clearly beaten, and then this.
	contestedShare = 0.06
	beatenShare    = 0.015
	pendingHalves  = 31 // of such comparisons; a prime, so that groups take different places
)

// The noise.
const (
	keptRepeats    = 128 // pairs, which give the noise to 6%
	keptTrials     = 24  // fewer, since the noise within a stream follows the window
	latestRepeats  = 5   // the fewest whose median an outlier or two do not move
	louderEvidence = 3.0 // the log likelihood ratio, twenty to one, that outdates some pairs

	sharingPays   = 2.0  // the cut in variance that repays the means of the streams
	enoughTrials  = 6    // at which a halving of the noise shows
	trialPatience = 1000 // evaluations, after which a trial's points count as abandoned

	medianOfNormal = 0.6745 // of the size of a standard normal number
	outlier        = 4.0    // times the bulk's noise, which normal noise gives once in 16,000
	outlierRounds  = 4      // of refitting; each uncovers outliers a few times smaller
	heavyTail      = 0.3    // of the bulk's variance: a lighter tail is not worth leaving out
	outlierDF      = 5      // of the residuals, below which none can stand out
	grossBelow     = 0.1    // of the values may be low outliers
	grossRange     = 100.0  // times the median probe's height, which no tolerable misfit reaches
	leastNoise     = 0.6    // of the usual root of the noise, so that no row outweighs eight others
	fenceLead      = 3      // more rows that fail than do not, which scattered ones seldom give
	failureMargin  = 0.1    // of the window is kept clear of a region that fails
)

// The length of epochs and batches.
const (
	epochShare      = 0.08 // of the run so far: little is lost if the budget ends in one
	epochShortening = 0.7  // while the slope is clear
	longestEpoch    = 1 << 24

	batchShare   = 1.0 / 24 // of the run so far
	fewWorkers   = 8        // batches grow to multiples of this,
	manyWorkers  = 32       // and then of this
	largestBatch = 256
	batchNumbers = 1 << 19 // coordinates in a batch, which the caller has to store
)

// The full model's regression and step.
const (
	// MaxFullDim is where a Hessian comes to need more evaluations than most budgets have.
	MaxFullDim = 20

	edge         = 1.05 // the radius of the window, with room for rounding and drift
	kernelRadius = 1.2  // where a row has half weight, so that a short step loses none

	keptRows    = 250 // of each kind in a compressed archive,
	keptPerTerm = 4   // and this many for each term, which keeps the design well spread
	archiveRoom = 3   // times as many before the next compression, to spread its cost

	evidenceRounds = 6     // of MacKay's update, which has mostly converged by then
	sharesAgree    = 0.05  // a smaller change in what the data decide ends them
	firstResidual  = 0.01  // the least share of the variance that they start by calling noise
	leastResidual  = 1e-14 // and the least that they can resolve
	leastPrior     = 0.3   // of a mean's variance, so that an order can come back
	pureDF         = 2.0   // the weight of the pure error in the residual variance
	gradientWork   = 80    // rounds of conjugate gradients times d; the next epoch carries on
	gradientGain   = 0.01  // of the error that noise leaves: a round that gains less is the last

	dampingRounds = 12   // each about halves the excess length of the step
	feasibility   = 1e-9 // of the window: the violation that the last projection mends
	stiffness     = 1e4  // times the rest of the model holds a coordinate still

	aimResolution  = 1e-5  // of a constraint's slope: the step cannot aim more finely
	ampleSlope     = 100.0 // times its noise: its level, not its slope, then limits the accuracy
	mostMultiplier = 5.0   // times the objective's change in the window, which is enough to outweigh it
)

// When there is an interval, and what it allows for.
const (
	leastDF     = 20  // of the residuals
	markSpacing = 1.5 // in evaluations, between the estimates that are compared

	valleyCubic = 0.25 // of the rise; the walls of a curved valley show 0.3 to 0.6
	skewMemory  = 0.97 // of the largest such share is kept each epoch, since it comes and goes
	hiddenCubic = 1.5  // times its variance: a cubic of over one standard error may not show

	// These give the bias that is left, over the cubic.
	plainBias        = 0.7  // on skewed bowls and linear tails, whose odd part grows as r², not r³
	kinkBias         = 3.0  // at a kink
	kinkFlattening   = 0.17 // of the rise: the least that a kink shows when it is off centre
	hiddenFlattening = 0.5  // standard errors of the quartic, which may not show
)

// firstPriors are the variances that MacKay's update starts from, over that of
// the values. They fall with the order, as in a window that fits.
var firstPriors = [orders]float64{constant: 1e4, linear: 1, radial: 1, traceless: 0.3, cubic: 0.1, quartic: 0.1}
