package sa

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"
)

// PrintProgress returns an Observer that writes the evaluations, the first
// coordinates with their intervals, the cost if there is one, and the time left
// to w. It does so on the first step, on the last, and at most once per period
// in between; 0 means a second. On a terminal each line replaces the one before.
// A write that fails does not end the run.
func PrintProgress(w io.Writer, period time.Duration) Observer {
	terminal := false
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return throttle(period, isNil(w), func(p *Progress, s summary) {
		line := fmt.Sprintf("%d evaluations  x = %s", s.Evaluations, s.brief(s.coordinate))
		if s.Value != nil {
			line += "  f(x) = " + rounded(s.Value.Mean, s.Value.StdErr)
		}
		if p.Done() {
			line += "  " + s.Status.String()
		} else if s.timed {
			line += fmt.Sprintf("  %v left", s.left.Round(time.Second))
		}
		if terminal {
			line = "\r" + line + "\x1b[K"
		}
		if !terminal || p.Done() {
			line += "\n"
		}
		_, _ = io.WriteString(w, line) // the run is worth more than its report
	})
}

// LogProgress is [PrintProgress] for a logger, at level Info.
func LogProgress(l *slog.Logger, period time.Duration) Observer {
	return throttle(period, l == nil, func(_ *Progress, s summary) {
		attrs := []slog.Attr{
			slog.String("status", s.Status.String()),
			slog.Int("steps", s.Steps),
			slog.Int("evaluations", s.Evaluations),
			slog.String("estimate", s.brief(func(i int) string { return rounded(s.X.AtVec(i), 0) })),
		}
		if s.Lower != nil {
			attrs = append(attrs, slog.Float64("half_width", s.widest()))
		} else {
			attrs = append(attrs, slog.String("withheld", s.Withheld.String()))
		}
		if s.Value != nil {
			attrs = append(attrs, slog.Float64("value", s.Value.Mean))
		}
		if s.Skipped > 0 {
			attrs = append(attrs, slog.Int("skipped", s.Skipped))
		}
		if s.timed {
			attrs = append(attrs, slog.Duration("left", s.left))
		}
		l.LogAttrs(context.Background(), slog.LevelInfo, "sa progress", attrs...)
	})
}

// summary is what a progress report shows.
type summary struct {
	*Result
	left  time.Duration
	timed bool
}

// widest returns the largest finite half-width. There must be an interval.
func (s summary) widest() (half float64) {
	for i := range s.X.Len() {
		if h := s.X.AtVec(i) - s.Lower.AtVec(i); finite(h) {
			half = max(half, h)
		}
	}
	return half
}

func summarize(p *Progress) summary {
	s := summary{Result: p.Result()}
	s.left, s.timed = p.Remaining()
	return s
}

func throttle(period time.Duration, nowhere bool, show func(*Progress, summary)) Observer {
	if nowhere || period < 0 {
		return func(*Progress) error {
			return invalid("a progress observer needs somewhere to write and a period that is not negative")
		}
	}
	if period == 0 {
		period = time.Second
	}
	var mu sync.Mutex // runs may share their Settings
	var last time.Time
	return func(p *Progress) error {
		mu.Lock()
		defer mu.Unlock()
		if last.After(p.began) && time.Since(last) < period && !p.Done() {
			return nil
		}
		last = time.Now()
		show(p, summarize(p))
		return nil
	}
}
