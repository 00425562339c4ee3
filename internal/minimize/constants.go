package minimize

// This file holds every threshold of the method. Those that no argument fixes
// were chosen on the generated problems of internal/study/minstudy.

// Levels of evidence, in standard errors.
const (
	faintSlope  = 1.5 // a slope worth stepping on, if the function is a bowl
	faintRise   = 2.0 // a rise worth stepping on, since a wrong step is checked
	significant = 2.5 // a slope, a bias or a difference that is acted on
	clearRise   = 3.0 // a rise that counts as seen, which stops the search for scale
	clearDip    = 3.0 // higher than significant, as it is the largest of many tests
	rejection   = 3.5 // a step that went uphill; the test is repeated at each value
	clearSlope  = 5.0 // a slope whose step more evaluations would hardly improve
)

// How well the shape of the rise is known, as the rise over the quartic's
// standard error. On a plateau the quartic is −4 times the rise.
const (
	bowlShape  = 0.8 // a plateau would show by three standard errors
	knownShape = 1.5 // a kink would begin to show
	sureShape  = 2.5 // a plateau would not pass even once in a run's many tests
)

// The first window, and the limits of any.
const (
	firstOfStart  = 0.15 // of the start: narrow, since growing is safer than shrinking
	firstAtZero   = 0.3  // where the start says nothing
	firstOfScale  = 0.5  // of the user's scale, so that a step and a probe stay within it
	firstOfExtent = 0.25 // of the set, which users draw round the region of interest
	tellingExtent = 100  // a set this many times larger than the start says nothing of scale
	chanceSpread  = 1.0  // the variance of log|x| among starts drawn uniformly on one scale
	steinCost     = 3    // degrees of freedom, which the James–Stein estimator and its mean use up
	mostPull      = 3.0  // on a first reach, so that the widest first probe keeps the start's sign

	leastReach  = 1e-12 // of the coordinate: below this, probes differ by rounding
	leastShrink = 1e-30 // of the first reach, for a minimum at exactly zero
	mostGrowth  = 1e6   // over the first reach and the way come, for an idle coordinate
	farthest    = 1e140 // so that squares of coordinates do not overflow

	setProbes    = 128  // projections that measure a set: several for each of MaxFullDim
	distantProbe = 1e3  // how far out they look for its end, over the size of the start
	flatness     = 1e-7 // a set thinner than this share of its length is flat
)

// The design of the probes.
const (
	firstReplicates = 3    // of the start, which give the first idea of the noise
	innerRadius     = 0.5  // a second radius separates r³ from r, and r⁴ from r²
	innerEvery      = 3    // pairs to each inner one; the outer ones measure the slope
	fullGroup       = 4    // pairs to each centre
	leastPairs      = 2    // in an epoch, so that the slope is measured twice
	jitter          = 1e-6 // of the window: far above rounding, and far below the probes

	// What this design leaves of unit noise in these terms, times the root of
	// the number of evaluations. The first is for each dimension.
	cubicNoise   = 4.5
	quarticNoise = 12.0
)

// The factors on the size of the window.
const (
	fastestGrowth = 2.0  // a model says little of ground beyond twice its data
	fastestShrink = 0.4  // so that the inner probes stay about the new edge
	blindGrowth   = 1.4  // slow enough that evidence builds up before a dip is overgrown
	blindShare    = 0.15 // of the run earns that growth; a shorter epoch gets less
	settledGrowth = 1.3  // slower still, so that most rows stay in the window
	settledShare  = 0.05 // likewise
	holdGrowth    = 1.15 // not 1, at which a window could stay too narrow to learn more
	successGrowth = 1.2  // after a step that passes the ratio test
	leapGrowth    = 6.0  // from about one stair to enough of them for a slope
	dipShrink     = 0.5  // to the inner probes
	retreatShrink = 0.5  // as is usual for a trust region
	lossShrink    = 0.8  // gently, since a loss does not bias the fit
)

// What a window may show of departures from the model.
const (
	tolerableMisfit     = 0.06 // of the slope: the step still gains nearly all that it could
	tolerableCubic      = 0.1  // of the rise, which biases the minimum by 5% of the window
	tolerableFlattening = 0.5  // of the signal; a kink shows 1.3, and a plateau 4
	tolerableLoss       = 0.2  // of the probes, beyond those lost by chance
	tolerableWalls      = 0.1  // of the weight; at a half they would pass for the function
	blindMisfit         = 2.5  // times the noise, in a window that shows nothing else
	strainLimit         = 2.0  // times what is tolerable: the model is not to be relied on
	deepDip             = 0.2  // of the rise: a shallower dip does not mislead the step

	ampleRise     = 1e6   // times the noise: beyond this, rounding and jitter would show
	excessiveRise = 1e7   // at which the fit's rounding passes the noise
	rounding      = 1e-15 // of a value
	resolution    = 1e-6  // of the rise: the fit cannot resolve a smaller misfit
	shortStep     = 0.7   // a step below this, in windows, is not held back by the edge
	fineStep      = 0.25  // below this, the misfit must fall in step with the step
)

// The shape of the window.
const (
	riseRate       = 0.5  // half way to equal rise each epoch, which averages out noise
	misfitRate     = 0.5  // and to equal misfit
	fastestStretch = 0.7  // the logarithm of about fastestGrowth
	leastCurvature = 0.02 // of the signal: below this, a curvature does not affect the step
	misfitChance   = 1.5  // times the pattern that chance gives is taken for chance
	outerRadius    = 0.7  // between the inner and the outer probes
)

// The incumbent, and what is remembered at the centre.
const (
	successRatio      = 0.5   // of the promised gain, as is usual for a trust region
	stairHeight       = 0.5   // of the rise, to which a stair up adds half its height
	stallLimit        = 3     // epochs, which outliers seldom give before a success
	incumbentDoubt    = 0.25  // of its weight is kept when it is returned to,
	incumbentAge      = 0.5   // and this much when a centre fails to beat it
	failureLevel      = 0.002 // the chance of a run of losses that condemns a centre
	failureMargin     = 0.1   // of the window is kept clear of a region that fails
	noiseMemory       = 0.95  // an epoch keeps this share of the pure error
	noiseMemoryMoving = 0.3   // or as little as this, if it gains much more than the noise
	valueMemory       = 0.7   // and this share of the value, which a slow drift outdates
	staleNoise        = 0.2   // of the pooled noise: heavy tails seldom leave fresh values so close,
	staleChance       = 1e-4  // and normal noise must do so about this seldom

	sharingPays   = 2.0  // the cut in variance that repays the means of the streams
	enoughTrials  = 6  // degrees of freedom, at which a halving of the noise shows
	trialPatience = 1000 // evaluations, after which a trial's points count as abandoned
	leastTies     = 8.0  // equal values on one stream that are not put down to chance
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

// The full model.
const (
	// MaxFullDim is where a fit, which costs O(d⁶), comes to take a few
	// hundredths of a second.
	MaxFullDim = 20

	edge           = 1.05  // the radius of the window, with room for rounding and drift
	kernelRadius   = 1.2   // where a row has half weight, so that a short step loses none
	wallHeight     = 10.0  // times the range within the window: a quartic stays below it
	wallOverMedian = 100.0 // times the median probe's height, which no tolerable misfit reaches
	penaltyHeight  = 1e6   // times the height of the lowest probes, which no smooth function reaches

	keptRows     = 250   // in a compressed archive,
	keptPerTerm  = 4     // and this many for each term, which keeps the design well spread
	archiveRoom  = 3     // times as many before the next compression, to spread its cost
	warmRows     = 3     // of a history, for each coordinate, to be worth a fit
	summaryRidge = 1e-12 // of the weight: no prior, but a term may be undetermined

	evidenceRounds = 6     // of MacKay's update, which has mostly converged by then
	priorsAgree    = 1.5   // a smaller change of a variance ends them
	loosePrior     = 1e3   // times the sampling variance of a term
	firstResidual  = 0.01  // the least share of the variance that they start by calling noise
	leastResidual  = 1e-14 // and the least that they can resolve
	leastRidge     = 1e-13 // of the weight, likewise
	leastPrior     = 0.3   // of a mean's variance, so that an order can come back
	radialPrior    = 10.0  // likewise, for the rise, which is nearly always there
	leastShare     = 1e-3  // of a degree of freedom, in place of none
	cubicPenalty   = 1.2   // on its prior: removing a cubic that is not there costs much variance
	pureDF         = 2.0   // the weight of the pure error in the residual variance

	dampingRounds = 12   // each about halves the excess length of the step
	feasibility   = 1e-9 // of the window: the violation that the last projection mends
	snap          = 1e-6 // of the window: a step that ends this near a face was meant to end on it
	stiffness     = 1e4  // times the rest of the model holds an idle coordinate
	idleShare     = 0.25 // of the mean effect, below which a coordinate may be idle
)

// When there is an interval, and what it allows for.
const (
	arrived       = 0.5 // the longest step, in windows, whose end is pooled
	leastDF       = 20  // of the residuals
	markSpacing   = 1.5 // in evaluations, between the estimates that are compared
	bracketEpochs = 2   // with no lower probe, so that every direction has been tried twice
	driftMargin   = 1.5 // standard errors, beyond the largest that d coordinates give by chance

	valleyCubic = 0.25 // of the rise; the walls of a curved valley show 0.3 to 0.6
	skewMemory  = 0.97 // of the largest such share is kept each epoch, since it comes and goes
	unseenCubic = 0.3  // standard errors, which that test assumes of a cubic that does not show
	hiddenCubic = 4.0  // times its variance: a cubic of two standard errors may not show

	// These give the bias that is left, over the cubic.
	plainBias        = 0.9  // on linear tails, whose odd part grows as r², not r³
	kinkBias         = 3.0  // at a kink
	kinkFlattening   = 0.17 // of the rise: the least that a kink shows when it is off centre
	hiddenFlattening = 0.5  // standard errors of the quartic, which may not show
)

// Constraints that are measured.
const (
	restoringShare = 0.8   // of the most that the window could mend, which leaves the objective a say
	leastRestoring = 0.01  // of that: a smaller step is not worth taking
	aimResolution  = 1e-5  // of the slope: the fit cannot aim more finely
	ampleSlope     = 100.0 // times the noise: the level, not the slope, then limits the accuracy
	mostMultiplier = 5.0   // times the objective's change in the window, which is enough to outweigh it
	reweighRatio   = 4.0   // in the merit's variance, beyond which sharing is judged afresh
)

const (
	faintLead           = 1.0
	clearLead           = 4.0
	vouchedLag          = 2.0
	vouchingSlope       = 0.0
	startShare          = 0.02
	startTries          = 100
	mostHalves          = 64
	levelMemory         = 0.6
	scoutRounds         = 8
	scoutGrowth         = 3.0
	scoutProbes         = 4
	scoutContrast       = 2.5
	keptRepeats         = 128
	keptTrials          = 24
	latestRepeats       = 5
	levelMargin         = 3.0
	louderEvidence      = 3.0
	jitterShows         = 30.0
	outlier             = 4.0
	medianOfNormal      = 0.6745
	gradientRounds      = 30
	gradientGain        = 0.01
	sharesAgree         = 0.05
	outlierRounds       = 4
	outlierDF           = 5.0
	heavyTail           = 1.0
	grossBelow          = 0.1
	grossRange          = 30.0
	steepErrors         = 3.0
	tolerableSteepening = 1.0
	cubicErrors         = 2.5
	misfitMargin        = 2.0
	misfitNoise1        = 1.0
	idleErrors          = 2.0
	longestStride       = 8.0
	bracketProbes       = 4.0
)

// firstPriors are the variances that MacKay's update starts from, over that of
// the values. They fall with the order, as in a window that fits.
var firstPriors = [orders]float64{constant: 1e4, linear: 1, radial: 1, traceless: 0.3, cubic: 0.1, quartic: 0.1}
