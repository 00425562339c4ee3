package drive

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sa/sa/internal/checkpoint"
	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/fail"
)

// open locks the checkpoint, and restores the process from it if it exists. It
// then saves at once, so that a bad path fails now and not after the first hour.
func (r *Run) open() (err error) {
	if r.file, err = checkpoint.Open(r.Path); err != nil {
		return fail.Checkpoint(err)
	}
	opened := false
	defer func() {
		if !opened {
			r.file.Close()
		}
	}()
	if err := r.restore(); err != nil {
		return fail.Checkpoint(err)
	}
	err = r.save()
	opened = err == nil
	return err
}

func (r *Run) restore() error {
	data, err := r.file.Read()
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := codec.Unmarshal(data, r.Driver.State); err != nil {
		return fmt.Errorf("%s: %w", r.Path, err)
	}
	return nil
}

func (r *Run) saveIfDue() error {
	if r.due.IsZero() || time.Now().Before(r.due) {
		return nil
	}
	// Callbacks that are running could change Config.State while it is saved.
	if a := r.Traits.Account; a != nil && a.callbacksHaveState() {
		if err := r.drain(); err != nil {
			return err
		}
		r.Status = cmp.Or(r.Status, r.limit())
	}
	return r.save()
}

func (r *Run) save() error {
	data, err := codec.Marshal(r.Driver.State)
	if err == nil {
		err = r.file.Write(data)
	}
	r.due = time.Now().Add(cmp.Or(r.Every, time.Minute))
	return fail.Checkpoint(err)
}
