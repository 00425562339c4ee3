package minimize

// Thresholds that are still being chosen on the generated problems.
var (
	stallLimit      = 4.0
	sureShape       = 3.0
	faintSlope      = 1.5
	tolerableMisfit = 0.06
	blindMisfit     = 2.5
	plainBias       = 0.9
	briskShare      = 0.05
	cubicMargin     = 2.0
	cubicRate       = 0.05
	poolSpan        = 0.2
	misfitPool      = 0.05
	bendNoise       = 2.0
	mostLevel       = 0.7
	surveyWidth     = 2.0
	shareDoubt      = 4.0
	settledShares   = 0.1
	surveyBlocks    = 40.0
	blindDoubt      = 3.0
	mostRescale     = 4.0
	shareDrift      = 0.01
	poolRate        = 0.3
	tolerableBend   = 0.3
	trustEvidence   = 3.3

	cubicPenalty     = 1.5
	keptRows         = 150.0
	cubicNoise       = 4.5
	fullStep         = 4.0
	clearCurvature   = 3.0
	knownShape       = 2.0
	hiddenCubic      = 4.0
	gainBoost        = 1.2
	gainDoubt        = 0.5
	pairsPerDim      = 1.0
	gainDecay        = 0.5
	shareRenewal     = 0.7
	sparsity         = 1.0
	firstOfDiagonal  = 1.0
	cubicShare       = 0.5
	quarticShrink    = 2.0
	slopeDamping     = 1.0
	gainVariance     = 1.5
	driftMargin      = 1.5
	strainLimit      = 2.0
	valueMemory      = 0.7
	challengeGrowth  = 6.0
	kinkBias         = 12.0
	hiddenFlattening = 0.5
	quarticDoubt     = 1.5
	wallOverMedian   = 100.0
	tolerableWalls   = 0.1
	bowlShape        = 0.8
	holdRise         = 2.0
	holdGrowth       = 1.15
	flatteningWeight = 0.3
	anchorPower      = 1.0
	dominantCubic    = 0.25
	successRatio     = 0.5
	successGrowth    = 1.2
	leastCubic       = 1.0
	tolerableCubic   = 0.1
	unseenCubic      = 0.5
)
