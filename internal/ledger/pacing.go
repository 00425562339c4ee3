package ledger

import (
	"math"
	"time"
)

const (
	// maxBacklog is the most evaluations that wait in the queue, for each worker.
	// Each was chosen without the values of those ahead of it.
	maxBacklog = 4
	// negligiblePause is the share of an evaluation's time that a worker may as
	// well stand idle.
	negligiblePause = 0.01
	// overload is how many times too slow for its workers the caller must seem
	// before the queue is given up. One long pause can double the mean.
	overload = 2
	// memory is the number of evaluations, for each worker, over which a long
	// pause is remembered. Fits grow rarer as a run goes on.
	memory = 64
)

// pacing compares the caller's pauses, between one Collect and the next, with the
// time that an evaluation takes. All are in seconds.
type pacing struct {
	left time.Time // when Collect last returned; zero after a Drain

	count             float64
	evaluation, pause float64 // recent means
	longest           float64 // recent pause
}

// enter notes the end of a pause.
func (p *pacing) enter(workers int) {
	if p.left.IsZero() {
		return
	}
	pause := time.Since(p.left).Seconds()
	p.pause += (pause - p.pause) / p.count
	p.longest = max(pause, p.longest*(1-1/(memory*float64(workers))))
}

// leave notes an evaluation, and the start of a pause.
func (p *pacing) leave(took time.Duration, workers int) {
	p.count = min(p.count+1, memory*float64(workers))
	p.evaluation += (took.Seconds() - p.evaluation) / p.count
	p.left = time.Now()
}

// backlog returns how many evaluations end during a long pause. It is 0 if a queue
// would gain nothing: when pauses are short, or the caller can never keep up.
func (p *pacing) backlog(workers int) int {
	n := float64(workers)
	if workers == 1 || p.longest <= negligiblePause*p.evaluation || n*p.pause >= overload*p.evaluation {
		return 0
	}
	return int(min(math.Ceil(n*p.longest/p.evaluation), maxBacklog*n))
}
