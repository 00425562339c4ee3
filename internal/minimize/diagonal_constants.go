package minimize

// The diagonal model.
const (
	innerPairs   = 2   // of the maxPairs in a group
	movedShare   = 0.5 // of the coordinates, in a probe: a random bit each
	mostPending  = 64  // groups: enough for a thousand evaluations at once
	farthestMove = 2.0 // of one coordinate, over its width, so that the user's scale bounds it
	mostCuts     = 12  // for a step; a plain projection mends what they leave

	// Each epoch has at least this weight in a pool.
	riseWeight   = 0.3  // since the step needs the present rise
	misfitWeight = 0.05 // since it is heavy-tailed
	poolSpan     = 0.2  // otherwise its share of this much of the run,
	cubicSpan    = 4.0  // or of this much, since only a wide window shows the cubic

	quarticShrink = 2.0  // the squared standard errors that are taken for noise
	cubicMargin   = 2.0  // standard errors of its square, likewise
	cubicShare    = 0.5  // of the slope's error, at which bias adds little to it
	misfitNoise   = 2.0  // times the noise of a pair is tolerated,
	misfitSlope   = 0.3  // or this share of its odd part, since steps average many
	weakCoupling  = 0.25 // the variance of the Hessian's eigenvalues over their squared mean
	couplingDF    = 40   // in an epoch, which measure that variance to about a fifth
	diagonalBias  = 2.5  // times the cubic, which falls more slowly than r³ on linear tails
	gainVariance  = 1.5  // over a Kalman filter's, since the gain falls more slowly

	trustEvidence  = 3.3 // standard errors, which chance seldom gives in a run's many epochs
	evidenceMemory = 0.8 // of the evidence is kept each epoch
	gainRate       = 0.5 // half way to the measured gain, which averages out noise
	gainDoubt      = 0.5 // of the gain: how far off it is likely to be
	gainDecay      = 0.5 // of a Kalman filter's, so that flat directions keep moving
	gainBoost      = 1.2 // on the gain that is best for one step, for the same reason
)

// The survey of the diagonal model's scales. Shares are in logarithms.
const (
	surveyBlocks  = 40   // to twice that, so that a round is short however many coordinates
	surveyWidth   = 2.0  // in widths: enough to show, and not so much as to mislead
	mostSurveys   = 3    // of the pairs in a group, while the shares are unsettled
	settledShares = 0.1  // the mean squared correction, below which one will do
	knownShares   = 0.1  // their mean variance, at which a curvature is known to about a third
	unrestRate    = 0.05 // of that mean, which so spans about a third of a round
	shareDoubt    = 4.0  // the variance of a share at first, and at most
	shareRenewal  = 0.7  // of a squared correction returns as doubt, since more may be due
	shareDrift    = 0.01 // the variance that a round adds, as the centre moves
	blindDoubt    = 3.0  // on the variance of a measurement that is lost in noise
	mostRescale   = 4.0  // widens by e²; narrowing is safe, and may go twice as far
	mostLevel     = 0.7  // that the wider probes of a survey may add to every share
)
