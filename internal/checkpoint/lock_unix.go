//go:build darwin || dragonfly || freebsd || linux || netbsd || openbsd

package checkpoint

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// lock takes an advisory lock on the file at path, and removes the file when
// done. One that a killed program leaves is not locked, and is taken over.
func lock(path string) (unlock func(), err error) {
	for {
		f, err := openLock(path)
		if err != nil {
			return nil, err
		}
		// Any other error means a file system without locks, which still serves one run.
		if errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
			_ = f.Close()
			return nil, errHeld
		}
		if !replaced(f, path) {
			return func() { _, _ = os.Remove(path), f.Close() }, nil
		}
		_ = f.Close()
	}
}

// openLock opens or creates the lock file, whichever user made it.
func openLock(path string) (*os.File, error) {
	const everyone = 0o666 // the file is empty, and the next run may be another user's
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, everyone)
	if err == nil {
		_ = f.Chmod(everyone) // in spite of the umask, if the file system allows
	}
	if !errors.Is(err, os.ErrExist) {
		return f, err
	}
	f, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, everyone)
	if !errors.Is(err, os.ErrPermission) {
		return f, err
	}
	f, err = os.Open(path) // which is enough to lock it, except on NFS
	if err != nil {
		return nil, fmt.Errorf("%w; if no other run is using the checkpoint, delete that file", err)
	}
	return f, nil
}

// replaced reports whether the last holder removed f after it was opened.
func replaced(f *os.File, path string) bool {
	held, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return errors.Is(err, os.ErrNotExist) || err == nil && !os.SameFile(held, named)
}
