package sa

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/kernel"
	"github.com/sa/sa/internal/stream"
)

// round holds the evaluations that a method has planned and is waiting for.
// Run, workers, ask/tell and checkpoints all work on it. A value that has come
// in is kept until the round closes, so a failure wastes no other evaluation.
type round struct {
	// At most one of these is set.
	oracle    Oracle
	objective Objective
	gradient  RowGradient

	// point writes point i to dst and returns the offset of its random stream.
	point func(dst []float64, i int) int
	every []float64 // unless nil, every point of the open round, each with its own stream
	rows  *rows     // nil without a data set
	set   *convex.Set
	dim   int
	width int // values per evaluation

	seed        uint64
	position    uint64 // of point 0 among all the points ever planned
	evaluations int    // in closed rounds
	attached    []Stateful

	told   []bool // one per point; empty if no round is open
	count  int    // of points told
	values []float64
	asked  bool

	crew crew
}

func (r *round) init(cfg Config, set *convex.Set, dim int) error {
	if cfg.Workers < 0 {
		return invalid("Config.Workers must not be negative, not %d", cfg.Workers)
	}
	for i, s := range cfg.State {
		if isNil(s) {
			return invalid("Config.State[%d] is nil", i)
		}
		if _, ok := s.(*Autocorrelated); ok && cfg.Workers > 1 {
			return invalid("Autocorrelated noise depends on the order of the evaluations, which Config.Workers would leave to chance")
		}
	}
	switch {
	case cfg.Src == nil:
		r.seed = rand.Uint64()
	case isNil(cfg.Src):
		return invalid("Config.Src holds a nil %T", cfg.Src)
	default:
		r.seed = cfg.Src.Uint64()
	}
	r.set, r.dim, r.width, r.attached = set, dim, dim, slices.Clone(cfg.State)
	r.crew.init(r, max(cfg.Workers, 1))
	return nil
}

func (r *round) isOpen() bool { return len(r.told) > 0 }

func (r *round) missing() int { return len(r.told) - r.count }

func (r *round) value(i int) []float64 { return r.values[i*r.width:][:r.width] }

// open starts a round of n points.
func (r *round) open(n int) {
	r.told = slices.Grow(r.told[:0], n)[:n]
	r.values = slices.Grow(r.values[:0], n*r.width)[:n*r.width]
	r.forget()
}

// forget drops the values told, so that they are evaluated again.
func (r *round) forget() {
	clear(r.told)
	r.count = 0
}

// close ends the open round, if any, and moves on to fresh random streams.
func (r *round) close() {
	r.position += uint64(len(r.told))
	r.evaluations += r.count
	r.told, r.count, r.asked = r.told[:0], 0, false
}

func (r *round) callable() error {
	if r.oracle == nil && r.objective == nil && r.gradient == nil {
		return invalid("the process has no function to call; construct it with one, or supply values through Update or Tell")
	}
	return nil
}

// job is a request to evaluate some of a round.
type job struct {
	ctx      context.Context
	limit    int  // evaluate at most this many points
	step     int  // for error messages
	stepEach bool // each point is a step
	trial    bool // keep non-finite values
}

// fill evaluates points that are still missing, in order.
func (r *round) fill(j job) error {
	if r.crew.size > 1 && min(j.limit, r.missing()) > 1 {
		return r.crew.fill(j)
	}
	w, cancellable := r.crew.workers[0], j.ctx.Done() != nil
	for i := 0; i < len(r.told) && j.limit > 0; i++ {
		if r.told[i] {
			continue
		}
		if cancellable && j.ctx.Err() != nil {
			return interrupted(j.ctx, j.stepAt(i))
		}
		if err := r.load(w, i, &j); err != nil {
			return err
		}
		if err := r.evaluate(w, i, &j); err != nil {
			return err
		}
		r.told[i] = true
		r.count++
		j.limit--
	}
	return nil
}

func (j *job) stepAt(i int) int {
	if j.stepEach {
		return j.step + i
	}
	return j.step
}

// load gives w point i and its random stream.
func (r *round) load(w *worker, i int, j *job) error {
	offset := i
	if r.every != nil {
		copy(w.x.data, r.every)
	} else {
		offset = r.point(w.x.data, i)
	}
	w.src.Seek(r.seed, stream.Evaluation, r.position+uint64(offset))
	if r.rows != nil {
		w.row = r.rows.at(r.seed, r.position+uint64(i))
	}
	if r.set.Foreign() {
		return setErr(r.set, j.stepAt(i))
	}
	return nil
}

// evaluate calls the user's function at w's point, for slot i.
func (r *round) evaluate(w *worker, i int, j *job) (err error) {
	part, value := "oracle", r.value(i)
	if r.objective != nil {
		part = "objective"
		value[0], err = r.objective(&w.x.vec, w.rng)
		if !w.x.intact() {
			w.x.vec = w.x.made
		}
	} else {
		if r.gradient != nil {
			part, err = "gradient", r.gradient(&w.y.vec, &w.x.vec, w.row)
		} else {
			err = r.oracle(&w.y.vec, &w.x.vec, w.rng)
		}
		if !w.y.intact() {
			err = w.y.settle(err)
		}
		copy(value, w.y.data)
	}
	if err != nil {
		return blame(part, j.stepAt(i), err)
	}
	if !j.trial && !kernel.Finite(value) {
		return nonFinite(j.stepAt(i), value)
	}
	return nil
}

func interrupted(ctx context.Context, step int) error {
	return fmt.Errorf("sa: interrupted at step %d: %w", step, ctx.Err())
}

// state lists everything but the open round's values.
func (r *round) state(c *codec.Codec) {
	kind, numbers := r.set.Identity()
	if len(numbers) > 0 {
		kind += " " + fingerprint(numbers)
	}
	c.Match("Projection", kind)
	c.Uint64(&r.seed)
	c.Uint64(&r.position)
	c.Count(&r.evaluations)
	c.Match("a Config.State of length", fmt.Sprint(len(r.attached)))
	for i, s := range r.attached {
		c.Part(fmt.Sprintf("Config.State[%d]", i), s)
	}
}

// pendingState lists the open round. On reading, plan must open it again.
func (r *round) pendingState(c *codec.Codec, plan func() error) {
	open := r.isOpen()
	if c.Bool(&open, &r.asked); c.Reading() {
		r.told, r.count = r.told[:0], 0
		if open && c.OK() {
			if err := plan(); err != nil {
				c.Fail("its round cannot be planned: %w", err)
			}
		}
	}
	for i := range r.told {
		if c.Bool(&r.told[i]); r.told[i] {
			c.Floats(r.value(i))
			if c.Reading() {
				r.count++
			}
		}
	}
}
