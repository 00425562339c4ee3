package tune

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/ledger"
	"github.com/sa/sa/tune/internal/surrogate"
)

// earlierTime is that of the runs in a history: so long ago that the machine's
// speed then says nothing of its speed now.
const earlierTime = math.MinInt32

// tuning is the state behind Run and a Tuner. It plans trials in a ledger, and
// records those that have ended in the search.
type tuning struct {
	space space
	sign  float64 // turns a cost of the user's into one to minimise, and back
	start []float64

	ledger   ledger.Ledger // its points are settings
	recorded int           // entries at the head of the ledger that the search has
	search   *surrogate.Search
	earlier  int      // of the search's runs, those from the history
	refiner  *refiner // nil while the search leads
}

func newTuning(cfg Config) (*tuning, error) {
	s, err := newSpace(cfg)
	if err != nil {
		return nil, err
	}
	t := &tuning{space: s, sign: sign(cfg.Maximize), earlier: len(cfg.History)}
	t.ledger.Dim, t.ledger.Width = len(s.params), 1
	if t.start, err = s.start(cfg.Start); err != nil {
		return nil, err
	}
	if t.ledger.Seed, err = drawSeed(cfg.Src); err != nil {
		return nil, err
	}
	t.search = surrogate.New(s, t.start, t.ledger.Seed)
	for i, run := range cfg.History {
		what := fmt.Sprintf("Config.History[%d]", i)
		setting, err := s.earlier(what, run.Values, cfg.Start)
		switch {
		case err != nil:
			return nil, err
		case run.Skipped:
			t.add(setting, math.NaN())
		case !finite(run.Cost):
			return nil, invalid("%s has the cost %v; set Skipped if the run failed", what, run.Cost)
		default:
			t.add(setting, run.Cost)
		}
	}
	return t, nil
}

func sign(maximize bool) float64 {
	if maximize {
		return -1
	}
	return 1
}

// add gives the search a run, whose cost is NaN after a crash.
func (t *tuning) add(setting []float64, cost float64) {
	run := t.run(setting, cost)
	run.Time = len(t.search.Runs()) - t.earlier
	if run.Time < 0 {
		run.Time = earlierTime
	}
	t.search.Add(run)
}

func (t *tuning) run(setting []float64, cost float64) surrogate.Run {
	if math.IsNaN(cost) {
		return surrogate.Run{Setting: setting, Crashed: true}
	}
	return surrogate.Run{Setting: setting, Cost: t.sign * cost}
}

// plan adds a trial to the end of the ledger.
func (t *tuning) plan() error {
	setting, label, err := t.choose(t.ledger.Next)
	if err != nil {
		return err
	}
	l := &t.ledger
	l.Add(1)
	copy(l.X(l.Len()-1), setting)
	l.Entry(l.Len() - 1).Label = label
	return nil
}

// choose returns the setting of trial id: the start if it is due, else the
// refiner's next if it has one, else the search's.
func (t *tuning) choose(id int) ([]float64, auto.Label, error) {
	if surrogate.StartIsDue(id) {
		return t.start, auto.Label{Stream: id}, nil
	}
	if t.refiner == nil && t.ledger.Evaluations() >= surrogate.Lead {
		if err := t.handOver(); err != nil {
			return nil, auto.Label{}, err
		}
	}
	var out [][]float64
	for i := max(t.ledger.Len()-surrogate.MaxOut, t.recorded); i < t.ledger.Len(); i++ {
		out = append(out, t.ledger.X(i))
	}
	if t.refiner != nil {
		setting, label, err := t.refiner.ask(t, out)
		if setting != nil || err != nil {
			return setting, label, err
		}
	}
	return t.search.Propose(id, out), auto.Label{Stream: id}, nil
}

// record passes on the outcome of entry i, which must be in.
func (t *tuning) record(i int) error {
	l := &t.ledger
	t.add(slices.Clone(l.X(i)), l.Y(i)[0])
	if role := l.Entry(i).Role; role != auto.Unplanned {
		return t.refiner.tell(role-firstRole, l.Y(i)[0])
	}
	return nil
}

// recordInOrder records the entries up to the first that is still out, so that the
// order in which runs end makes no difference. It empties a ledger with none out.
func (t *tuning) recordInOrder() error {
	l := &t.ledger
	for t.recorded < l.Len() && l.Entry(t.recorded).In() {
		t.recorded++
		if err := t.record(t.recorded - 1); err != nil {
			return err
		}
	}
	if t.recorded == l.Len() {
		l.Clear()
		t.recorded = 0
	}
	return nil
}

// recordAll records every entry that is in, and leaves only the others in the ledger.
func (t *tuning) recordAll() error {
	var err error
	for _, i := range t.ledger.Arrived() {
		if i >= t.recorded {
			err = errors.Join(err, t.record(i))
		}
	}
	t.ledger.RemoveArrived()
	t.recorded = 0
	return err
}
