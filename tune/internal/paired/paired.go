// Package paired finds the strongest point of the unit cube from paired
// comparisons.
//
// A game measures the difference in strength between two points. So it is a row
// of a regression, whose regressors are the differences of a polynomial's terms.
// The search plays opposite sides of a window against each other, as SPSA does.
// Each time the games have grown by a share, it fits them afresh, moves the window
// to the model's maximum and resizes it.
package paired

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
)

const (
	firstWidth  = 0.25 // of the range, which users draw round the region of interest
	narrowest   = 1e-9 // far above rounding
	widthChange = 1.3  // the most in one move, so that the last games stay in the window

	// endWidth is what a window may keep beside an end of the range, by lying off
	// centre. A wider one would turn even misfit into bias, and a narrower one
	// would see too little to leave an end that noise had led it to.
	endWidth = 0.2

	// edgeShare of the points lie at the window's edges, which measure the slope
	// best. The rest lie within, and measure the curvature.
	edgeShare = 0.6

	// fall is the loss of score from the centre to an edge that a width aims at,
	// in noises over the cube root of the games. That power balances variance
	// against a cubic term's bias. Twice as much does about as well.
	fall = 1.0

	// tooWide times the width that it aims at, a window has games so one-sided that a
	// polynomial cannot fit their scores, and intervals would miss.
	tooWide = 2.0

	// faintestScore, about 7 Elo, is the standard error of the mean score below
	// which the games would have shown a parameter that matters much.
	faintestScore = 0.02

	gamesPerDim = 8    // between moves, at least: a few for each term of a coordinate
	growth      = 1.25 // of the games between moves, so that all fits cost five times the last
)

// Game is a comparison of two points.
type Game struct {
	A, B []float64
	// Score is 1 if A won, −1 if it lost, and otherwise 0.
	Score int
}

// State lists the fields for a checkpoint.
func (g *Game) State(c *codec.Codec, dim int) {
	if c.Reading() {
		*g = newGame(dim)
	}
	inCube(c, g.A, g.B)
	c.Int(&g.Score, -1, 1)
}

func newGame(dim int) Game {
	x := make([]float64, 2*dim)
	return Game{A: x[:dim:dim], B: x[dim:]}
}

func inCube(c *codec.Codec, points ...[]float64) {
	c.Finite(points...)
	for _, x := range points {
		if slices.Min(x) < 0 || slices.Max(x) > 1 {
			c.Fail("a setting is out of range")
		}
	}
}

// window is the box centre ± width, which lies in the cube.
type window struct {
	centre, width []float64
	least         []float64 // widths, which let a coordinate with few values show them
}

// place centres coordinate i on x, or as near to it as the cube allows.
func (w window) place(i int, x, width float64) {
	w.width[i] = max(min(width, max(min(x, 1-x), endWidth)), w.least[i], narrowest)
	w.centre[i] = min(max(x, w.width[i]), 1-w.width[i])
}

// at returns coordinate i of the point that is z widths from the centre.
func (w window) at(i int, z float64) float64 { return min(max(w.centre[i]+z*w.width[i], 0), 1) }

// Search is the state of the method.
type Search struct {
	window
	start  []float64
	games  []Game
	fitted int // games at the last move
}

// New returns a search from start, whose coordinates are rounded to the given steps,
// or 0 if they are not. No step is above a half. It keeps both slices.
func New(start, steps []float64) *Search {
	s := &Search{window: window{make([]float64, len(start)), make([]float64, len(start)), steps}, start: start}
	for i, x := range start {
		s.place(i, x, firstWidth)
	}
	return s
}

// Propose returns two points on opposite sides of the centre in each coordinate.
// The caller may round them.
func (s *Search) Propose(rng *rand.Rand) Game {
	reach := func() float64 { return min(rng.Float64()/(1-edgeShare), 1) }
	g := newGame(len(s.centre))
	for i := range s.centre {
		g.A[i], g.B[i] = s.at(i, -reach()), s.at(i, reach())
		if rng.IntN(2) == 0 {
			g.A[i], g.B[i] = g.B[i], g.A[i]
		}
	}
	return g
}

// Observe takes a game that has been played, and keeps it.
func (s *Search) Observe(g Game) {
	s.games = append(s.games, g)
	if n := len(s.games); n < s.fitted+gamesPerDim*len(s.centre) || float64(n) < growth*float64(s.fitted) {
		return
	}
	s.fitted = len(s.games)
	m := newRegression(s.games, s.window).fit(0)
	best := s.start
	if m != nil {
		best = m.maximum(s.start)
	}
	for i, x := range best {
		s.place(i, x, s.width[i]*min(max(s.resizing(m, i), 1/widthChange), widthChange))
	}
}

// resizing returns the factor that width i calls for. A window shrinks only for a fall that
// has been seen: a narrower one sees less, so doubt would shrink it for ever.
func (s *Search) resizing(m model, i int) float64 {
	if m == nil {
		return widthChange
	}
	p, i := m.of(i)
	coef, se := p.term(quadratic, i)
	target := fall * p.noise / math.Cbrt(float64(len(s.games)))
	return math.Sqrt(target / max(-coef-se, 0))
}

// Estimate returns the strongest point, 95% intervals unless they are withheld,
// and the coordinates that make no clear difference. It does not change the search.
func (s *Search) Estimate() (x, lower, upper []float64, idle []int, withheld sa.Reason) {
	if s.fitted == 0 {
		return s.start, nil, nil, nil, sa.TooEarly
	}
	r := newRegression(s.games, s.window)
	m, wary := r.fit(0), r.fit(hiddenSkew)
	if m == nil || wary == nil {
		return s.start, nil, nil, nil, sa.Flat
	}
	x = m.maximum(s.start)
	for i, width := range s.width {
		if s.resizing(m, i) < 1/tooWide && width > s.least[i] {
			return x, nil, nil, nil, sa.Drifting
		}
	}
	lower, upper = wary.intervals(s.start)
	for i := range x {
		lower[i], upper[i] = min(lower[i], x[i]), max(upper[i], x[i])
		// Only a fall that was seen makes a window narrow.
		if p, k := m.of(i); s.width[i] < endWidth || !p.idle(k) {
			continue
		}
		lower[i], upper[i] = 0, 1
		if r.noise/math.Sqrt(r.games) < faintestScore {
			idle = append(idle, i)
		}
	}
	return x, lower, upper, idle, sa.NotWithheld
}

// State lists the fields for a checkpoint. Any method could go on from them.
func (s *Search) State(c *codec.Codec) {
	inCube(c, s.start, s.centre, s.width)
	if slices.Min(s.width) < narrowest {
		c.Fail("its window is empty")
	}
	n := len(s.games)
	c.Len(&n, 2*len(s.centre))
	if c.Reading() {
		s.games = make([]Game, n)
	}
	for i := range s.games {
		s.games[i].State(c, len(s.centre))
	}
	c.Int(&s.fitted, 0, n)
}
