package surrogate

import (
	"cmp"
	"slices"

	"github.com/sa/sa/tune/internal/gp"
)

// Lead is the number of runs for which a Search should choose them all.
const Lead = 200

const (
	// The hyperparameters are learned again when the runs have grown by one part in
	// refitParts, or by maxUnlearned. Learning costs far more than taking in a run.
	refitParts   = 4
	maxUnlearned = 64

	// maxRows bounds the time of a prediction, which grows as their square.
	maxRows = 300
	// largestCost keeps the model finite when math.MaxFloat64 is given as a penalty.
	largestCost = 1e200

	// rowsPerSetting are left of a setting that has run often, to show drift. The latest
	// runs stay unpooled, to show how single costs are distributed.
	rowsPerSetting, unpooled = 8, 64
)

// models holds the Gaussian processes. They are brought up to date only when they
// are needed, and end up the same however seldom that is.
type models struct {
	costs   *gp.Model // nil until a run has worked
	crashes *gp.Model // nil until one has crashed

	due, learned int // the runs that should choose the hyperparameters, and that did
	known        int // the runs that the models have taken
}

// schedule notes whether the last run calls for new hyperparameters.
func (s *Search) schedule() {
	n := len(s.runs)
	firstOfItsKind := s.worked == 1 && !s.runs[n-1].Crashed || n-s.worked == 1 && s.runs[n-1].Crashed
	if firstOfItsKind || n > s.due+min(s.due/refitParts, maxUnlearned) {
		s.due = n
	}
}

func (s *Search) update() {
	if s.learned < s.due {
		costs, crashes := s.rows(0, s.due)
		if len(costs) > 0 {
			s.costs = gp.Fit(gp.Spec{Unordered: s.unordered}, s.condense(costs))
		}
		if len(costs) < len(crashes) {
			s.crashes = gp.Fit(gp.Spec{Unordered: s.unordered, Binary: true}, s.condense(crashes))
		}
		s.learned, s.known = s.due, s.due
	}
	costs, crashes := s.rows(s.known, len(s.runs))
	if len(costs) > 0 {
		s.costs.Add(costs...)
	}
	s.known = len(s.runs)
	if s.crashes != nil && len(crashes) > 0 {
		s.crashes.Add(crashes...)
	}
}

// rows returns some of the runs as each model takes them. A row's ID is the run's index.
func (s *Search) rows(from, to int) (costs, crashes []gp.Row) {
	for i := from; i < to; i++ {
		r := s.runs[i]
		row := gp.Row{X: s.space.Position(r.Setting), Time: float64(r.Time), Count: 1, ID: i}
		crashes = append(crashes, row)
		if r.Crashed {
			crashes[len(crashes)-1].Y = 1
		} else {
			row.Y = min(max(r.Cost, -largestCost), largestCost)
			costs = append(costs, row)
		}
	}
	return costs, crashes
}

// condense returns at most maxRows rows. It averages repeats, and then thins out
// the rest. It spares the search's own first runs, which map the whole box, and
// those of the start.
func (s *Search) condense(rows []gp.Row) []gp.Row {
	if len(rows) <= maxRows {
		return rows
	}
	var spared, rest []gp.Row
	older := len(rows) - unpooled
	for _, r := range append(pool(rows[:older]), rows[older:]...) {
		if 0 <= r.Time && r.Time < Lead || slices.Equal(s.runs[r.ID].Setting, s.start) {
			spared = append(spared, r)
		} else {
			rest = append(rest, r)
		}
	}
	spared, _ = gp.Thin(spared, maxRows)
	rest, _ = gp.Thin(rest, maxRows-len(spared))
	return slices.SortedFunc(slices.Values(append(spared, rest...)), func(a, b gp.Row) int { return cmp.Compare(a.ID, b.ID) })
}

// pool averages successive rows of each point, so that it has at most rowsPerSetting.
func pool(rows []gp.Row) (pooled []gp.Row) {
	slices.SortStableFunc(rows, func(a, b gp.Row) int { return slices.Compare(a.X, b.X) })
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && slices.Equal(rows[n].X, rows[0].X) {
			n++
		}
		for group := range slices.Chunk(rows[:n], (n+rowsPerSetting-1)/rowsPerSetting) {
			mean := group[len(group)/2]
			mean.Y, mean.Count = 0, float64(len(group))
			for _, r := range group {
				mean.Y += r.Y / mean.Count
			}
			pooled = append(pooled, mean)
		}
		rows = rows[n:]
	}
	slices.SortFunc(pooled, func(a, b gp.Row) int { return cmp.Compare(a.ID, b.ID) })
	return pooled
}
