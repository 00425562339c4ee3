package conformance

import (
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func TestBadHintsNameTheirCause(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		x := Fill(k.dim, 1)
		for text, cfg := range map[string]sa.Config{
			"Config.Scale":            {Scale: Fill(k.dim, 0)},
			"Scale has length":        {Scale: Fill(k.dim+1, 1)},
			"Slope":                   {Slope: 7},
			"History[1].X":            {History: []sa.Sample{{X: x}, {}}},
			"History[0].X":            {History: []sa.Sample{{X: Fill(k.dim, math.NaN())}}},
			"History[0].Y has length": {History: []sa.Sample{{X: x, Y: make([]float64, k.dim+1)}}},
			"set it to nil":           {History: []sa.Sample{{X: x, Y: Data(Fill(len(k.answer(sa.Query{X: x, Rand: rand.New(Seed(1))})), math.NaN()))}}},
		} {
			WantErr(t, Second(k.build(new(rig), x, cfg)), sa.ErrInvalid, text)
		}
	})
}

func TestLoggerExplainsAndChangesNothing(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		var log strings.Builder
		logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		Same(t, Steps(k.new(new(rig), sa.Config{Logger: logger}), long), Steps(k.new(new(rig), sa.Config{}), long))
		if n := strings.Count(log.String(), "level=DEBUG"); n == 0 || n != strings.Count(log.String(), "\n") {
			t.Errorf("the log is\n%s", &log)
		}
	})
}
