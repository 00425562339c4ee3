package tune

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/linalg"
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
	s, err := newSpace(cfg.Params)
	if err != nil {
		return nil, err
	}
	start, err := s.start(cfg.Start)
	if err != nil {
		return nil, err
	}
	m := &Match{space: s, search: paired.New(start), out: map[int]paired.Game{}}
	switch {
	case cfg.Maximize || len(cfg.History) > 0:
		return nil, invalid("Config.Maximize and History apply to costs; a Match seeks the setting that wins")
	case cfg.Src == nil:
		m.seed = rand.Uint64()
	case linalg.IsNil(cfg.Src):
		return nil, invalid("Config.Src holds a nil %T", cfg.Src)
	default:
		m.seed = cfg.Src.Uint64()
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
		game = Game{ID: m.asked, A: m.space.snap(g.A), B: m.space.snap(g.B)}
		m.out[game.ID] = g
		m.asked++
		return nil
	})
	return game, err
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
		var e estimate
		e.x, e.lower, e.upper, e.idle, e.withheld = m.search.Estimate()
		r = m.space.result(e, m.asked-len(m.out), m.skipped)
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

func checkpointErr(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("tune: %w: %w", sa.ErrCheckpoint, err)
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
	if c.Len(&n, 2*len(m.space)); c.Reading() {
		ids, m.out = make([]int, n), map[int]paired.Game{}
	}
	for _, id := range ids {
		g := m.out[id]
		c.Int(&id, 0, m.asked-1)
		g.State(c, len(m.space))
		m.out[id] = g
	}
}
