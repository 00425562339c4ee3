package sa

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sa/sa/internal/codec"
)

// Checkpoint makes a run survive a restart: start the same program again, and
// it ends as if it had never stopped.
//
// If the file exists, [Run] restores the process from it. Run then saves at
// the start, periodically, and however it returns. The limits in Settings
// count from the very first step, so a finished run stays finished; delete the
// file to start afresh. A file that cannot be restored is an error and is
// left alone.
//
// For a loop of your own, every built-in process has MarshalBinary and
// UnmarshalBinary, which use the same format. Either way, construct the process
// as before: its functions are not saved. Another method, dimension, Target,
// Batch or Projection is refused. Another Schedule, Gain, Transform or Scale
// takes effect once the pending queries are in, and Result.Changed says so.
//
// Every later release opens the checkpoint. If its self-tuning method has been
// revised, that starts from the saved estimate and keeps the accuracy reached.
type Checkpoint struct {
	// Path names the file, or a symbolic link to it. The file is replaced
	// atomically, by way of Path+".tmp", and keeps its permissions. While a run
	// lasts it locks Path+".lock", and a second run is refused.
	Path string
	// Every is the time between saves, which wait only for the evaluations
	// under way. 0 means a minute.
	Every time.Duration

	_ struct{} // literals must name their fields, so that more can be added
}

func save(state func(*codec.Codec)) ([]byte, error) {
	data, err := codec.Marshal(state)
	return data, checkpointErr(err)
}

func restore(data []byte, state func(*codec.Codec)) error {
	return checkpointErr(codec.Unmarshal(data, state))
}

func checkpointErr(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sa: %w: %w", ErrCheckpoint, err)
}

func (r *run) resume() error {
	data, err := r.file.Read()
	if errors.Is(err, fs.ErrNotExist) {
		return r.save() // to fail now, not after the first hour
	}
	if err == nil {
		if err = codec.Unmarshal(data, r.driver.state); err != nil {
			err = fmt.Errorf("%s: %w", r.settings.Checkpoint.Path, err)
		}
	}
	if err != nil {
		return checkpointErr(err)
	}
	return r.save()
}

func (r *run) saveIfDue() error {
	if r.due.IsZero() || time.Now().Before(r.due) {
		return nil
	}
	if a := r.traits.account; a != nil && a.callbacksHaveState() {
		if err := r.drain(); err != nil { // since callbacks change Config.State
			return err
		}
		r.status = cmp.Or(r.status, r.limit())
	}
	return r.save()
}

func (r *run) save() error {
	data, err := codec.Marshal(r.driver.state)
	if err == nil {
		err = r.file.Write(data)
	}
	r.due = time.Now().Add(cmp.Or(r.settings.Checkpoint.Every, time.Minute))
	return checkpointErr(err)
}
