package conformance

import (
	"runtime"
	"testing"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// A run sums a large batch in parts, and Ask hands it out whole.
func TestALargeBatchInPartsGivesTheSameBits(t *testing.T) {
	t.Parallel()
	k := textbookKind("plain", nil, nil, func(cfg *sa.Config) { cfg.Batch = 2500 })
	k.dim = 1000
	whole := k.new(new(rig), sa.Config{})
	for _, q := range Must(whole.Ask()) {
		Check(whole.Tell(q.ID, k.answer(q)...))
	}
	p := k.new(&rig{hook: func(call int64, _ *float64) error {
		if call == 1500 {
			return ErrBoom
		}
		return nil
	}}, sa.Config{Workers: 2})
	WantErr(t, Second(sa.Run(ctx, p, sa.Settings{MaxSteps: 1})), ErrBoom, "step 1")
	Same(t, Steps(k.reborn(p), 1), Must(sa.Report(whole, sa.Settings{})))
}

func TestALargeBatchNeedsLittleMemory(t *testing.T) {
	const dim, batch = 1000, 20_000 // whose values take 160 MB
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Steps(RM(Line(1, 1, 0), Fill(dim, 2), sa.Config{Schedule: slow, Batch: batch}), 1)
	runtime.ReadMemStats(&after)
	if after.TotalAlloc-before.TotalAlloc > dim*batch {
		t.Errorf("a step allocates %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}
