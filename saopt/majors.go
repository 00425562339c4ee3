package saopt

import (
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sa/sa"
)

// These keep the major iterations of a million evaluations below the hundred
// that optimize's default Converger allows.
const (
	firstMajor = 16 // evaluations
	// A major iteration ends when the evaluations have grown by 1/countShare, or
	// the time by 1/timeShare. At an even pace the count comes first.
	countShare, timeShare = 6, 4
	// leastTime is the shortest major iteration that time may end. Those of a fast
	// function then depend on the count alone, and are reproducible.
	leastTime = 10 * time.Millisecond
)

// majors decides when optimize is told of a major iteration.
type majors struct {
	link  *link
	began time.Time
	due   int // evaluations

	mu   sync.Mutex
	res  *sa.Result    // the last that an observer saw, or the start
	last time.Duration // of the last major iteration, since began
}

func newMajors(l *link, x0 []float64) *majors {
	return &majors{link: l, began: time.Now(), due: firstMajor, res: &sa.Result{X: mat.NewVecDense(len(x0), x0)}}
}

// observe is the sa.Observer that ends a major iteration by the count of evaluations.
func (m *majors) observe(p *sa.Progress) error {
	n := p.Evaluations()
	if n < m.due || p.Done() {
		return nil
	}
	m.due = n + n/countShare
	res := p.Result()
	m.mu.Lock()
	m.res, m.last = res, time.Since(m.began)
	m.mu.Unlock()
	_, err := m.link.call(optimize.MajorIteration, m.link.location(res))
	return err
}

// tick ends a major iteration by the time. It follows each evaluation, since a step may be long.
func (m *majors) tick() {
	m.mu.Lock()
	now, res := time.Since(m.began), m.res
	due := now-m.last >= max(m.last/timeShare, leastTime)
	if due {
		m.last = now
	}
	m.mu.Unlock()
	if due {
		// If optimize has ended the run, the value just measured still counts.
		_, _ = m.link.call(optimize.MajorIteration, m.link.location(res))
	}
}
