package minimize

// Levels of evidence, in standard errors.
const (
	faintRise   = 2.0 // a rise worth stepping on, since a wrong step is checked
	significant = 2.5 // a slope, a bias or a difference that is acted on
	clearRise   = 3.0 // a rise that counts as seen, which stops the search for scale
	clearDip    = 3.0 // higher than significant, as it is the largest of many tests
	rejection   = 3.5 // a step that went uphill; the test is repeated at each value
	clearSlope  = 5.0 // a slope whose step more evaluations would hardly improve
)

// The first window, and the limits of any.
const (
	firstOfStart  = 0.15 // of the start: narrow, since growing is safer than shrinking
	firstAtZero   = 0.3  // where the start says nothing
	firstOfScale  = 0.5  // of the user's scale, so that a step and a probe stay within it
	firstOfExtent = 0.25 // of the set, which users draw round the region of interest
	tellingExtent = 100  // a set this many times larger than the start says nothing of scale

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
	jitter          = 1e-6 // of the window: far above rounding, and far below the probes

	// What this design leaves of unit noise in these terms, times the root of
	// the number of evaluations. The first is for each dimension.
	quarticNoise = 12.0
)

// The size of the window.
const (
	fastestGrowth = 2.0 // a model says little of ground beyond twice its data
	fastestShrink = 0.4
	blindGrowth   = 1.4 // slow enough that evidence builds up before a dip is overgrown
	settledGrowth = 1.3 // slower still, so that most rows stay in the window
	dipShrink     = 0.5 // to the inner probes
	retreatShrink = 0.5 // as is usual for a trust region
	lossShrink    = 0.8 // gently, since a loss does not bias the fit

	ampleRise           = 1e8  // times the noise: beyond this, rounding and jitter would show
	resolution          = 1e-6 // of the rise: the fit cannot resolve a smaller misfit
	shortStep           = 0.7  // a step below this, in windows, is not held back by the edge
	tolerableFlattening = 0.5  // of the signal; a kink shows 1.3, and a plateau 4
	tolerableLoss       = 0.2  // of the probes, beyond those lost by chance
	deepDip             = 0.2  // of the rise: a shallower dip does not mislead the step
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
	incumbentDoubt    = 0.25  // of its weight is kept when it is returned to
	failureLevel      = 0.002 // the chance of a run of losses that condemns a centre
	failureMargin     = 0.1   // of the window is kept clear of a region that fails
	noiseMemory       = 0.95  // an epoch keeps this share of the pure error
	noiseMemoryMoving = 0.3   // or as little as this, if it gains much more than the noise

	sharingPays   = 2.0  // the cut in variance that repays the means of the streams
	enoughTrials  = 6.0  // degrees of freedom, at which a halving of the noise shows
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
	// MaxFullDim is where a fit, which costs O(d⁶), comes to take a hundredth
	// of a second.
	MaxFullDim = 20

	edge         = 1.05 // the radius of the window, with room for rounding and drift
	kernelRadius = 1.2  // where a row has half weight, so that a short step loses none
	wallHeight   = 10.0 // times the range within the window: a quartic stays below it

	archiveRoom  = 3     // times as many rows before it is compressed, which spreads the cost of that
	warmRows     = 3     // of a history, for each coordinate, to be worth a fit
	keptPerTerm  = 4     // and this many for each term, which keeps the design well spread
	summaryRidge = 1e-12 // of the weight: no prior, but a term may be undetermined

	evidenceRounds = 6     // of MacKay's update, which has mostly converged by then
	priorsAgree    = 1.5   // a smaller change of a prior variance ends them
	loosePrior     = 1e3   // times the sampling variance of a term
	firstResidual  = 0.01  // the least share of the variance that they start by calling noise
	leastResidual  = 1e-14 // and the least that they can resolve
	leastRidge     = 1e-13 // of the weight, likewise
	leastPrior     = 0.3   // of a mean's variance, so that an order can come back
	pureDF         = 2.0   // the weight of the pure error in the residual variance

	dampingRounds = 12   // each about halves the excess length of the step
	feasibility   = 1e-9 // of the window: the violation that the last projection mends
	snap          = 1e-6 // of the window: a step that ends this near a face was meant to end on it
	stiffness     = 1e4  // times the rest of the model holds an idle coordinate
	idleShare     = 0.25 // of the mean effect, below which a coordinate may be idle

	arrived     = 0.5 // the longest step, in windows, whose end is pooled
	markSpacing = 1.5 // in evaluations, between the estimates that are compared
	leastDF     = 20  // for an interval
)

// Constraints that are measured.
const (
	restoringShare = 0.8  // of the most that the window could mend, which leaves the objective a say
	leastRestoring = 0.01 // of that: a smaller step is not worth taking
	aimResolution  = 1e-5 // of the slope: the fit cannot aim more finely
	reweighRatio   = 4.0  // in the merit's variance, beyond which sharing is judged afresh
)

// The diagonal model.
const (
	innerPairs     = 2   // of the maxPairs in a group
	mostPending    = 64  // groups: enough for a thousand evaluations at once
	farthestMove   = 2.0 // of one coordinate in a step, over its width
	mostCuts       = 12  // for a step; a plain projection mends what they leave
	mostSurveys    = 3
	unrestRate     = 0.05
	evidenceMemory = 0.8  // likewise
	gainRate       = 0.5  // half way to the measured gain, which averages out noise
	weakCoupling   = 0.25 // the variance of the Hessian's eigenvalues over their squared mean
)

// firstPriors are the variances that MacKay's update starts from, over that of
// the values. They fall with the order, as in a window that fits.
var firstPriors = [orders]float64{constant: 1e4, linear: 1, radial: 1, traceless: 0.3, cubic: 0.1, quartic: 0.1}
