package sa

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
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
type Checkpoint struct {
	// Path names the file. It is replaced atomically, by way of Path+".tmp",
	// so it must serve one run at a time.
	Path string
	// Every is the time between saves. 0 means a minute.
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
	path := r.settings.Checkpoint.Path
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return r.save() // to fail now, not after the first hour
	}
	if err == nil {
		if err = codec.Unmarshal(data, r.driver.state); err != nil {
			err = fmt.Errorf("%s: %w", path, err)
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
	if a := r.traits.account; a != nil && len(a.attached) > 0 {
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
		err = replaceFile(r.settings.Checkpoint.Path, data)
	}
	r.due = time.Now().Add(cmp.Or(r.settings.Checkpoint.Every, time.Minute))
	return checkpointErr(err)
}

// replaceFile leaves either the old or the new contents at path, whenever the
// program dies.
func replaceFile(path string, data []byte) error {
	f, err := os.OpenFile(path+".tmp", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
