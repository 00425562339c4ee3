package selftune

import (
	"fmt"
	"slices"

	"github.com/sa/sa/internal/auto"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
)

// minNotes is the number of bytes that may be noted between two saves, however
// small the method's state. Below that, the saves would take most of the time.
const minNotes = 1 << 16

// A journal lets a change of a method be undone, when a user's projection fails
// in the middle of it.
//
// Saving the method before each change would cost far more than the change. The
// journal saves it now and then, and notes the calls since. To undo, it restores
// the method and makes the earlier calls again. It also notes what the projection
// answered, so that it need not ask a projection that is failing.
type journal struct {
	auto.Method
	set *convex.Set // as the method sees it
	dim int

	saved []byte
	calls []func()
	tape  []float64 // each point that was projected, and then its projection
	words int       // that the calls hold

	changing bool
	before   int                  // calls before the change in hand
	answers  map[string][]float64 // by point; nil except while undoing
}

// watch returns the set that the method must use in place of the user's.
func (j *journal) watch(users *convex.Set, dim int) *convex.Set {
	point := make([]float64, dim)
	j.set = convex.Func(dim, func(x []float64) error {
		if j.answers != nil {
			// A point that is not on the tape stays as it is. It comes from a method
			// that checks its restored state, which is feasible.
			copy(x, j.answers[key(x)])
			return nil
		}
		copy(point, x)
		users.Project(x)
		err := users.Err()
		if err == nil && j.changing {
			j.tape = append(append(j.tape, point...), x...)
		}
		return err
	})
	j.dim = dim
	return j.set
}

func key(x []float64) string { return fmt.Sprintf("%b", x) }

// forget is for a method that has been replaced.
func (j *journal) forget() { j.saved = nil }

// begin starts a change of m. It saves m afresh once the notes are as long as the
// last copy, so that saving costs about as much as noting.
func (j *journal) begin(m auto.Method) {
	j.changing = true
	if j.saved == nil || 8*(j.words+len(j.tape)) > max(len(j.saved), minNotes) {
		j.Method, j.calls, j.tape, j.words = m, j.calls[:0], j.tape[:0], 0
		j.saved, _ = codec.Marshal(m.State) // which lists no user's part, and cannot fail
	}
	j.before = len(j.calls)
}

// end keeps the change, or undoes it.
func (j *journal) end(keep bool) {
	j.changing = false
	if keep {
		return
	}
	j.answers = map[string][]float64{}
	defer func() { j.answers = nil }()
	for pair := range slices.Chunk(j.tape, 2*j.dim) {
		j.answers[key(pair[:j.dim])] = pair[j.dim:]
	}
	_ = j.set.Err()                  // an error that was left would stop the set from projecting
	_ = codec.Load(j.saved, j.State) // the same code has just written it
	j.calls = j.calls[:j.before]
	for _, call := range j.calls {
		call()
	}
}

// Propose, Observe and StepBack note the call, and pass it on.
func (j *journal) Propose(id int, x []float64) auto.Label {
	j.note(func() { j.Method.Propose(id, make([]float64, j.dim)) }, j.dim)
	return j.Method.Propose(id, x)
}

func (j *journal) Observe(e *auto.Evaluation) {
	kept := auto.Evaluation{ID: e.ID, Label: e.Label, X: slices.Clone(e.X), Y: slices.Clone(e.Y)}
	j.note(func() { j.Method.Observe(&kept) }, len(e.X)+len(e.Y))
	j.Method.Observe(e)
}

func (j *journal) StepBack() {
	j.note(j.Method.StepBack, 1)
	j.Method.StepBack()
}

func (j *journal) note(call func(), words int) {
	j.calls, j.words = append(j.calls, call), j.words+words
}
