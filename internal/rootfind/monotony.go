package rootfind

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// monotony is the evidence that R increases or decreases along the probes, as
// it must for a plain recursion to work. That one bit shows long before the
// Jacobian does, and stays true as the iterate travels.
type monotony struct {
	given int     // by the user
	all   votes   // of all equations together
	own   []votes // of each in its own coordinate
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

func newMonotony(dim, given int) monotony { return monotony{given: given, own: make([]votes, dim)} }

func (m *monotony) add(pairs []pair, unit, widths []float64) {
	m.all.fade()
	for i := range m.own {
		m.own[i].fade()
	}
	for _, p := range pairs {
		y, z := divide(slices.Clone(p.odd), unit), divide(slices.Clone(p.span), widths)
		floats.Scale(1/floats.Norm(z, 2), z)
		// No one pair may count for much, since noise can have heavy tails.
		floats.Scale(math.Sqrt(p.n/(1+p.n*meanSquare(y)/square(clearly))), y)
		if vote := floats.Dot(y, z); finite(vote) {
			m.all.add(vote, minVote)
			for i := range m.own {
				m.own[i].add(y[i]*z[i], minVote*z[i]*z[i])
			}
		}
	}
}

// sign returns +1, −1, or 0 if there is too little evidence.
func (m *monotony) sign() float64 {
	if sign := math.Copysign(1, m.all.sum); m.given == 0 && m.all.favour(sign, signEvidence) {
		return sign
	}
	return float64(m.given)
}

// signOf is sign for equation i, which may have been written the other way round.
func (m *monotony) signOf(i int) float64 {
	sign := m.sign()
	if m.given == 0 && m.own[i].favour(-sign, signEvidence) {
		return -sign
	}
	return sign
}

// along reports whether the sign is clear, and borne out by the equations of the
// coordinates that z moves. The others' evidence says nothing of where z leads.
func (m *monotony) along(z []float64) bool {
	var moved votes
	for i, v := range z {
		moved.sum += v * v * m.signOf(i) * m.own[i].sum
		moved.squares += square(v*v) * m.own[i].squares
	}
	return m.given != 0 || m.all.favour(m.sign(), clearSign) && moved.favour(1, signEvidence)
}
