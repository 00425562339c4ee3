package tune

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/stream"
	"github.com/sa/sa/tune/internal/paired"
)

// A Match tunes by comparisons, as game engines are tuned: ask for two settings,
// let them play, and tell who won. Any number of games may be out, and they may
// come back in any order or never. A Match is safe for concurrent use, and a
// call that fails changes nothing.
//
// It keeps every game, in 16 bytes for each parameter.
type Match struct {
	mu     sync.Mutex
	space  space
	free   subspace // the parameters with more than one value
	search *paired.Search

	seed           uint64
	asked, skipped int
	out            map[int]paired.Game
}

// A Game is two settings to compare. Which is A is a matter of chance, so an
// advantage of the first move biases nothing.
type Game struct {
	// ID names the game in Tell and Skip. It stays valid across a checkpoint.
	ID   int
	A, B Values

	_ struct{} // literals must name their fields, so that more can be added
}

// Outcome is how a game ended for A.
type Outcome int

// The outcomes. The zero value is none of them.
const (
	Lost Outcome = iota + 1
	Drawn
	Won
)

// String returns the outcome's name.
func (o Outcome) String() string {
	if o < Lost || o > Won {
		return fmt.Sprintf("Outcome(%d)", int(o))
	}
	return [...]string{Lost: "lost", Drawn: "drawn", Won: "won"}[o]
}

// NewMatch returns a Match that has played no game.
func NewMatch(cfg Config) (*Match, error) {
	s, err := newSpace(cfg)
	if err != nil {
		return nil, err
	}
	switch {
	case cfg.Maximize || len(cfg.History) > 0:
		return nil, invalid("Config.Maximize and History apply to costs; a Match seeks the setting that wins")
	case cfg.Allowed != nil:
		return nil, invalid("a Match varies every parameter in every game, so it cannot keep to Config.Allowed; tune a gap or a share instead, such as max−min for max")
	}
	start, err := s.start(cfg.Start)
	if err != nil {
		return nil, err
	}
	for _, p := range s.params {
		if p.options != "" && p.count() > 2 {
			return nil, invalid("a Match fits a curve along each parameter, so it cannot tune %v, whose options have no order; compare two at a time", p)
		}
	}
	m := &Match{space: s, free: s.subset(func(p Param) bool { return p.count() > 1 }, start), out: map[int]paired.Game{}}
	if len(m.free.indices) == 0 {
		return nil, invalid("every parameter has one value, so a Match has nothing to compare")
	}
	var steps []float64
	for _, i := range m.free.indices {
		steps = append(steps, 1/s.params[i].count())
	}
	m.search = paired.New(m.free.position(start), steps)
	if m.seed, err = drawSeed(cfg.Src); err != nil {
		return nil, err
	}
	return m, nil
}

// with calls f under the lock.
func (m *Match) with(f func() error) error {
	if m == nil || m.search == nil {
		return errUnmade
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return f()
}

// Ask returns a new game.
func (m *Match) Ask() (game Game, err error) {
	err = m.with(func() error {
		var src stream.Source
		src.Seek(m.seed, stream.Direction, uint64(m.asked))
		g := m.search.Propose(rand.New(&src))
		game = Game{ID: m.asked, A: m.snap(g.A), B: m.snap(g.B)}
		m.out[game.ID] = g
		m.asked++
		return nil
	})
	return game, err
}

// snap returns the setting that is nearest to x, and moves x there.
func (m *Match) snap(x []float64) Values {
	setting := m.free.setting(x)
	for k, i := range m.free.indices {
		if p := m.space.params[i]; p.step > 0 {
			x[k] = p.position(setting[i])
		}
	}
	return m.space.values(setting)
}

// Tell gives the outcome of a game.
func (m *Match) Tell(id int, outcome Outcome) error {
	if outcome < Lost || outcome > Won {
		return invalid("%v is not Won, Lost or Drawn", outcome)
	}
	return m.with(func() error {
		g, err := m.take(id)
		if err == nil {
			g.Score = int(outcome - Drawn)
			m.search.Observe(g)
		}
		return err
	})
}

// Skip says that a game has no outcome, as when its machine went down. If a
// setting is to blame, tell the game as lost by that side instead.
func (m *Match) Skip(id int) error {
	return m.with(func() error {
		_, err := m.take(id)
		if err == nil {
			m.skipped++
		}
		return err
	})
}

// take returns a game that was out.
func (m *Match) take(id int) (paired.Game, error) {
	g, ok := m.out[id]
	switch {
	case id < 0 || id >= m.asked:
		return g, invalid("game %d is unknown; call Ask for one", id)
	case !ok:
		return g, invalid("game %d was already told or skipped", id)
	}
	delete(m.out, id)
	return g, nil
}

// Result returns the result so far. It fits the games afresh, so call it
// now and then rather than after each.
func (m *Match) Result() (r *Result, err error) {
	err = m.with(func() error {
		x, lower, upper, idle, withheld := m.search.Estimate()
		r = &Result{Best: m.space.values(m.free.setting(x)), Withheld: withheld, Runs: m.asked - len(m.out), Skipped: m.skipped, params: m.space.params}
		if withheld == sa.NotWithheld {
			r.Lower, r.Upper = m.space.values(m.free.setting(lower)), m.space.values(m.free.setting(upper))
		}
		for _, k := range idle {
			r.Idle = append(r.Idle, m.space.params[m.free.indices[k]].name)
		}
		return nil
	})
	return r, err
}

// MarshalBinary returns a checkpoint, with the games that are out.
func (m *Match) MarshalBinary() (data []byte, err error) {
	err = m.with(func() error {
		data, err = codec.Marshal(m.state)
		return checkpointErr(err)
	})
	return data, err
}

// UnmarshalBinary restores a checkpoint of a Match that had the same parameters.
func (m *Match) UnmarshalBinary(data []byte) error {
	return m.with(func() error { return checkpointErr(codec.Unmarshal(data, m.state)) })
}

// state lists the sections of a checkpoint. Their layouts are permanent.
func (m *Match) state(c *codec.Codec) {
	c.Section("identity", func(c *codec.Codec) {
		c.Match("method", "Match")
		c.Part("parameters", codec.Label(m.space.identity()))
	})
	c.Section("ledger", m.ledgerState)
	c.Section("evidence", m.search.State)
}

func (m *Match) ledgerState(c *codec.Codec) {
	c.Uint64(&m.seed)
	c.Count(&m.asked)
	c.Int(&m.skipped, 0, m.asked)
	ids, n := slices.Sorted(maps.Keys(m.out)), len(m.out)
	c.Len(&n, 2*len(m.free.indices))
	if c.Reading() {
		ids, m.out = make([]int, n), map[int]paired.Game{}
	}
	for _, id := range ids {
		g := m.out[id]
		c.Int(&id, 0, m.asked-1)
		g.State(c, len(m.free.indices))
		m.out[id] = g
	}
}
