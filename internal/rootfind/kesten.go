package rootfind

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/moments"
)

// kesten is the plain recursion, which needs no Jacobian. Each coordinate steps
// against its own equation, divided by that equation's root mean square. Its step
// size falls only when the equation changes sign, as Kesten proposed.
type kesten struct {
	// sign is +1 if each equation rises in its own coordinate, −1 if each falls,
	// and 0 if the recursion is not in use.
	sign float64
	// guessed says that the sign is on trial. first is then the size of each
	// equation where the trial began.
	guessed bool
	first   []float64

	start, scale []float64 // where it began, and the typical distances there
	values       float64
	squares      []float64 // the mean squares of so many residuals
	last         []float64 // the last residuals that were not 0
	changes      []float64 // of sign, each counted once for every value of its batch
}

func newKesten(start, widths []float64, sign float64) kesten {
	zeros := func() []float64 { return make([]float64, len(start)) }
	return kesten{
		sign: sign, guessed: sign == 0, first: zeros(),
		start: slices.Clone(start), scale: floats.ScaleTo(zeros(), 1/firstWidth, widths),
		squares: zeros(), last: zeros(), changes: zeros(),
	}
}

// observe takes a batch and its mean residual.
func (k *kesten) observe(batch *moments.Vector, residual []float64) {
	k.values += batch.N
	for i, r := range residual {
		variance := batch.Squares[i] / max(batch.DF, 1) * (1 - 1/batch.N)
		k.squares[i] += (r*r + variance - k.squares[i]) * batch.N / k.values
		if r*k.last[i] < 0 {
			k.changes[i] += batch.N
		}
		if r != 0 {
			k.last[i] = r
		}
	}
}

// gain returns the step of coordinate i for each unit of residual, after a batch of n
// values at x. The scale grows with the distance travelled, so that a distant root is
// reached in time. It is limited by the window's chord.
func (k *kesten) gain(i int, n, x, chord float64) float64 {
	if k.squares[i] == 0 {
		return 0
	}
	scale := min(max(k.scale[i], math.Abs(x-k.start[i])), maxPlainScale*chord)
	return k.sign * plainGain * min(n*math.Pow(1+k.changes[i], -plainDecay), minBatch) * scale / math.Sqrt(k.squares[i])
}

// travelled returns how many scales coordinate i of x is from the start.
func (k *kesten) travelled(x []float64, i int) float64 { return math.Abs(x[i]-k.start[i]) / k.scale[i] }

// diverges reports whether the residual at x is far larger than at the start, and
// drives x on outward. One that drives it back is only an overshoot.
func (k *kesten) diverges(x, residual []float64) bool {
	var growth, inward, farthest float64
	for i, size := range k.first {
		farthest = max(farthest, k.travelled(x, i))
		if size > 0 {
			r := residual[i] / size
			growth += math.Log1p(r*r) / float64(len(x))
			inward += k.sign * r * (x[i] - k.start[i]) / k.scale[i]
		}
	}
	return growth > math.Log(divergence) && inward <= 0 && farthest > departure
}

// signTest is the evidence that R rises, or falls, along the probes, as it must
// for the plain recursion to work. That one bit shows long before the Jacobian
// does, and stays true as the iterate travels.
type signTest struct {
	all    votes   // of all equations together
	failed [2]bool // the plain recursion has failed with the sign −1, and with +1
	own    []votes // of each in its own coordinate
}

// votes is a sum that forgets, with its variance if there is nothing to vote for.
type votes struct{ sum, squares float64 }

func (v *votes) fade() { v.sum, v.squares = signMemory*v.sum, square(signMemory)*v.squares }

func (v *votes) add(vote, least float64) {
	v.sum, v.squares = v.sum+vote, v.squares+max(vote*vote, least)
}

// favour reports whether the sum has this sign, by so many standard errors.
func (v votes) favour(sign, evidence float64) bool {
	return sign*v.sum > evidence*math.Sqrt(v.squares)
}

// add gives each pair a vote: its response along its own span.
func (t *signTest) add(pairs []pair, unit, widths []float64) {
	t.all.fade()
	for i := range t.own {
		t.own[i].fade()
	}
	for _, p := range pairs {
		y, z := divide(slices.Clone(p.odd), unit), divide(slices.Clone(p.span), widths)
		floats.Scale(1/floats.Norm(z, 2), z)
		// No one pair may count for much, since noise can have heavy tails.
		floats.Scale(math.Sqrt(p.n/(1+p.n*meanSquare(y)/square(clearly))), y)
		if vote := floats.Dot(y, z); finite(vote) {
			t.all.add(vote, minVote)
			for i := range t.own {
				t.own[i].add(y[i]*z[i], minVote*z[i]*z[i])
			}
		}
	}
}

// confirms reports whether the probes bear out the sign.
func (t *signTest) confirms(sign float64) bool { return t.all.favour(sign, signEvidence) }

// contradicts reports whether the probes, or those of any one equation, speak
// against the sign. Among many equations, one must do so more clearly.
func (t *signTest) contradicts(sign float64) bool {
	evidence := signEvidence + math.Sqrt(math.Log(float64(len(t.own))))/2
	return t.confirms(-sign) || slices.ContainsFunc(t.own, func(v votes) bool { return v.favour(-sign, evidence) })
}

// choose returns the sign for the plain recursion to try, or 0 if neither will do.
// The one that it holds stands until there is evidence against it.
func (t *signTest) choose(held float64) float64 {
	first := cmp.Or(held, math.Copysign(1, t.all.sum))
	for _, sign := range []float64{first, -first} {
		if !t.failed[index(sign)] && !t.contradicts(sign) {
			return sign
		}
	}
	return 0
}

// index returns 0 for the sign −1, and 1 for +1.
func index(sign float64) int { return int(clamp(sign, 1)+1) / 2 }
