package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/linalg"
)

// tolerance bounds a move by a number of standard errors, and by a share. A move
// of z standard errors changes H and S by at most about z/√m of themselves, where
// m is the effective number of rows. Newton's step is wrong by that share too.
type tolerance struct{ share, stdErrs float64 }

var (
	// The last step of a descent is not checked, so it must be short. At a kink, a
	// short step says less of the distance that is left.
	lastStep     = tolerance{0.01, 1}
	lastKinkStep = tolerance{0.0002, 0.05}

	// H and S are measured at the start of a round, and hold after a move like this.
	// With manyRows, H has a sampling error of its own and another round is dear.
	smallMove    = tolerance{0.01, math.Inf(1)}
	moderateMove = tolerance{0.1, math.Inf(1)}

	// A Newton step beyond this means that most of the rows pull the same way.
	// There may be no curvature at such a point, and then any move looks small.
	balanced = tolerance{0.5, math.Inf(1)}
)

const (
	manyRows = 10 * hessianRows

	// Beyond this kurtosis of their influence, so few rows decide a coordinate that
	// a sample may miss a part of its curvature. Normal columns and noise give 9.
	maxKurtosis = 200

	// rounding is the move, relative to x, that is too small to matter whatever the
	// standard errors. It ends the fit of data that the model matches exactly.
	rounding = 1e-12
)

// conclude is a round on all the rows.
func (f *Fitter) conclude() error {
	all, pool := stratified(f.Rows, f.Rows, f.Account.Ledger.Seed), &reservoir{capacity: hessianRows, rng: f.generator()}
	skippedBefore := f.skipped
	gradient, second, err := f.survey(all, f.x, pool)
	if err != nil {
		return f.restartOr(err, f.Rows)
	}
	present := f.Rows - (f.skipped - skippedBefore)
	if present <= len(f.x) {
		return fail.Invalid("only %d rows were not skipped, and %d coordinates need more", present, len(f.x))
	}
	axes, err := f.axes(all, pool.rng)
	if err != nil {
		return err
	}
	// A sample gives the Hessian of most large data sets, and then one round is enough.
	quick := f.Rows > manyRows && f.rounds == 0
	c, err := f.measure(pool, axes, quick)
	if err != nil {
		return err
	}
	if err := f.checkLevelling(c, second); err != nil {
		return err
	}
	f.inverse = c.inverse()
	rows, err := f.effectiveRows(pool.draw(hessianRows))
	if err != nil {
		return err
	}
	answer := f.newSandwich(second, rows, present, c.jumps)

	within := func(move []float64, t tolerance) bool {
		return f.size(move) <= rounding*f.size(f.latest) || t.admits(move, answer.covariance, rows)
	}
	stepBound, moveBound := lastStep, smallMove
	if c.jumps {
		stepBound = lastKinkStep
	}
	if f.Rows > manyRows {
		moveBound = moderateMove
	}
	d := &descent{sample: all, gradient: gradient, inverse: mat.DenseCopyOf(f.inverse)}
	d.done = func(_, step []float64) bool { return within(step, stepBound) }
	trusted := within(d.step(gradient), moveBound)
	if c.jumps {
		// At a kink the rows may never balance, but by then a round has descended.
		trusted = within(d.step(gradient), balanced) || f.rounds > 0
	}
	converged, err := f.descend(d)
	if err != nil {
		return err
	}

	move := linalg.Sub(f.latest, f.x)
	still := trusted && (converged || c.jumps) && within(move, moveBound)
	if quick && !c.jumps {
		still = still && floats.Min(rows) >= float64(f.Rows)/maxKurtosis
	}
	switch h := decompose(c.hessian); {
	case still && !h.definite():
		return f.noMinimum(h.null())
	case still:
		if err := f.checkPlateau(all, second); err != nil {
			return err
		}
		f.answer = answer
		if converged {
			f.latest = linalg.Along(f.latest, 1, d.step(d.gradient))
		}
	case f.rounds+1 == maxRounds:
		floats.Mul(move, f.units)
		return f.noMinimum(leading(move))
	default:
		f.rounds++
	}
	return nil
}

func (t tolerance) admits(move []float64, covariance *mat.SymDense, rows []float64) bool {
	for j, v := range move {
		if !(math.Abs(v) <= math.Sqrt(covariance.At(j, j))*min(t.share*math.Sqrt(rows[j]), t.stdErrs)) {
			return false
		}
	}
	return true
}
