package surrogate

import (
	"math"
	"slices"
	"testing"

	"github.com/sa/sa/internal/seeds"
)

// line is the unit interval, less what lies above 0.95.
type line struct{}

func (line) Unordered() []bool                    { return []bool{false} }
func (line) Position(setting []float64) []float64 { return setting }
func (line) Draw(_ int, u float64) float64        { return min(max(u, 0), 1) }
func (line) Allows(setting []float64) bool        { return setting[0] <= 0.95 }

// search has n runs of a parabola that is least at 0.6, and crashes above edge.
func search(seed uint64, n int, edge float64) *Search {
	s, rng := New(line{}, []float64{0.1}, seeds.Shifted(seed)), seeds.Rand(seed)
	for i := range n {
		x := rng.Float64()
		if StartIsDue(i) {
			x = 0.1
		}
		run := Run{Setting: []float64{x}, Crashed: x > edge, Time: i}
		if !run.Crashed {
			run.Cost = 1 + (x-0.6)*(x-0.6) + 0.02*rng.NormFloat64()
		}
		s.Add(run)
	}
	return s
}

func TestStartIsDue(t *testing.T) {
	var due []int
	for id := range 130 {
		if StartIsDue(id) {
			due = append(due, id)
		}
	}
	if !slices.Equal(due, []int{0, 5, 20, 45, 80, 125}) {
		t.Errorf("it is due at %v", due)
	}
}

func TestAProposalKeepsAwayFromTrialsThatAreOut(t *testing.T) {
	const n = 30
	seeds.AtLeast(t, "it goes elsewhere", seeds.Count(n, func(seed uint64) bool {
		s := search(seed, 12, 1)
		first := s.Propose(12, nil)
		return math.Abs(s.Propose(12, slices.Repeat([][]float64{first}, 8))[0]-first[0]) > 0.02
	}), n, 0.8)
}

func TestAnotherAnswerMustBeAllowedSafeAndNoWorse(t *testing.T) {
	const n = 20
	for _, c := range []struct {
		x, edge float64
		want    bool
	}{{0.6, 1, true}, {0.3, 1, false}, {0.97, 1, false}, {0.6, 0.5, false}} {
		seeds.AtLeast(t, "it is judged rightly", seeds.Count(n, func(seed uint64) bool {
			return search(seed, 60, c.edge).Accepts([]float64{c.x}, 3) == c.want
		}), n, 0.95)
	}
	s := search(1, 60, 1)
	s.Add(Run{Setting: []float64{0.6}, Crashed: true, Time: 60})
	if s.Accepts([]float64{0.6}, 3) {
		t.Error("a setting that has only crashed is accepted")
	}
}

func TestALongSearchKeepsItsFirstRunsAndTheStart(t *testing.T) {
	s := search(1, 3000, 1)
	s.update()
	var first, atStart float64
	for _, r := range s.costs.Rows() {
		if r.X[0] == 0.1 {
			atStart += r.Count
		} else if r.Time < Lead {
			first++
		}
	}
	// The start has run 25 times, 7 of them in the lead.
	if n := len(s.costs.Rows()); n > maxRows+maxUnlearned || first != Lead-7 || atStart != 25 {
		t.Errorf("%d rows hold %v of the first runs, and %v of the start", n, first, atStart)
	}
}
