package sa

import (
	"encoding"
	"fmt"
	"strings"
	"time"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
	"github.com/sa/sa/internal/resume"
)

// Checkpoint makes a run survive a restart: start the same program again, and
// it ends as if it had never stopped.
//
// If the file exists, [Run] restores the process from it. Run then saves at the
// start, periodically, and at the end, even after an error or a panic. The limits
// in Settings count from the very first step, so a finished run stays finished;
// delete the file to start afresh. A file that cannot be restored is an error and
// is left alone.
//
// For a loop of your own, every built-in process has MarshalBinary and
// UnmarshalBinary, which use the same format. Either way, construct the process
// as before: its functions are not saved. Another method, dimension, Target,
// Batch or Projection is refused. Another Schedule, Gain, Transform or Scale
// takes effect once the pending queries are in, and Result.Changed says so.
// Whatever a function or a Transform remembers is saved only if it is listed in
// Config.State.
//
// Every later release opens the checkpoint. If its self-tuning method has been
// revised, that starts from the saved estimate and keeps the accuracy reached.
type Checkpoint struct {
	// Path names the file, or a symbolic link to it. The file is replaced
	// atomically, by way of Path+".tmp", and keeps its permissions. While a run
	// lasts it locks Path+".lock", and a second run is refused. A relative path is
	// resolved when the run starts.
	Path string
	// Every is the time between saves, which wait only for the evaluations
	// under way. 0 means a minute.
	Every time.Duration

	_ struct{} // literals must name their fields, so that more can be added
}

// Stateful is a value that can join a checkpoint.
type Stateful interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *stepper) MarshalBinary() ([]byte, error) { return marshal(&p.engine) }

// UnmarshalBinary restores a checkpoint, as described at [Checkpoint]. On error
// the process is as it was.
func (p *stepper) UnmarshalBinary(data []byte) error { return unmarshal(&p.engine, data) }

// MarshalBinary returns a checkpoint of the process, with any values told so far.
func (p *automatic) MarshalBinary() ([]byte, error) { return marshal(&p.engine) }

// UnmarshalBinary restores a checkpoint, as described at [Checkpoint]. On error
// the process is as it was.
func (p *automatic) UnmarshalBinary(data []byte) error { return unmarshal(&p.engine, data) }

// MarshalBinary returns a checkpoint. The averaged process must be [Stateful].
func (p *PolyakRuppert) MarshalBinary() ([]byte, error) {
	if p.inner == nil {
		return nil, fail.ErrUnmade
	}
	return resume.Save(averaged{p.driver, p}.State)
}

// UnmarshalBinary restores a checkpoint, as [RobbinsMonro.UnmarshalBinary] does.
func (p *PolyakRuppert) UnmarshalBinary(data []byte) error {
	if p.inner == nil {
		return fail.ErrUnmade
	}
	return resume.Restore(data, averaged{p.driver, p}.State)
}

// savable is the engine of a built-in process.
type savable interface {
	Made() bool
	State(*codec.Codec)
}

func marshal(e savable) ([]byte, error) {
	if !e.Made() {
		return nil, fail.ErrUnmade
	}
	return resume.Save(e.State)
}

func unmarshal(e savable, data []byte) error {
	if !e.Made() {
		return fail.ErrUnmade
	}
	return resume.Restore(data, e.State)
}

// describePart gives the parameters of a built-in part, and the type of a user's.
func describePart[T any](part T) string {
	switch p := any(part).(type) {
	case nil:
		return "none"
	case Constant, Huber, Clip:
		return strings.TrimPrefix(fmt.Sprintf("%T(%v)", p, p), "sa.")
	case Power, Sigma, *Power, *Sigma:
		return strings.TrimLeft(fmt.Sprintf("%T", p), "*sa.") + strings.TrimPrefix(fmt.Sprintf("%+v", p), "&")
	case Kesten:
		return "Kesten{Base:" + describePart(p.Base) + "}"
	case Calibrated:
		return fmt.Sprintf("Calibrated{Base:%s FirstStep:%v}", describePart(p.Base), p.FirstStep)
	case *Calibrated:
		return describePart(*p)
	case *Kesten:
		return describePart(*p)
	}
	return fmt.Sprintf("%T", part)
}
