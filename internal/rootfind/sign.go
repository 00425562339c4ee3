package rootfind

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// signTest is the evidence that R rises, or falls, along the probes, as it must
// for the plain recursion to work. That one bit shows long before the Jacobian
// does, and stays true as the iterate travels.
type signTest struct {
	all    votes   // of all equations together
	failed [2]bool // the plain recursion has run astray with the sign −1, and with +1
	own    []votes // of each in its own coordinate
}

func newSignTest(dim int) signTest { return signTest{own: make([]votes, dim)} }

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

// unanimous reports whether there is a confirmed sign toward which every equation leans.
func (t *signTest) unanimous() bool {
	sign := math.Copysign(1, t.all.sum)
	return t.confirms(sign) && !slices.ContainsFunc(t.own, func(v votes) bool { return !v.favour(sign, 0) })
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
func index(sign float64) int { return int(1+sign) / 2 }
