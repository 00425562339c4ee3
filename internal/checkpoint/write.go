package checkpoint

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// renamePatience is how long a save waits for a reader, such as a virus scanner,
// that keeps the file from being replaced.
const renamePatience = 2 * time.Second

// Write leaves either the old or the new contents, whenever the program or the
// machine dies. The file keeps its permissions and its group.
func (f *File) Write(data []byte) error {
	next, err := f.createNext()
	if err != nil {
		return err
	}
	_, err = next.Write(data)
	err = errors.Join(err, next.Sync(), next.Close())
	if err == nil {
		err = retry(func() error { return os.Rename(next.Name(), f.path) }, inUse, renamePatience)
	}
	if err != nil {
		return errors.Join(err, os.Remove(next.Name()))
	}
	dir, _ := filepath.Split(f.path)
	return syncDir(dir)
}

// createNext returns an empty file to take the place of f, open to the same users.
func (f *File) createNext() (*os.File, error) {
	const create = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	path := f.path + ".tmp"
	// A killed run may have left one that is read-only or another user's.
	if left, err := os.Lstat(path); err == nil && !left.IsDir() {
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	old, err := os.Stat(f.path)
	if err != nil {
		return os.OpenFile(path, create, 0o666) // less the umask
	}
	next, err := os.OpenFile(path, create, 0o600)
	if err != nil {
		return nil, err
	}
	if err := copyAccess(next, old); err != nil {
		return nil, errors.Join(err, next.Close(), os.Remove(path))
	}
	return next, nil
}

// copyAccess gives f the owner, group and mode of old, as far as this user may.
// It asks for no change that is not needed, since some file systems refuse all.
func copyAccess(f *os.File, old fs.FileInfo) error {
	fresh, err := f.Stat()
	if err != nil {
		return err
	}
	mode := old.Mode().Perm()
	sameGroup := copyOwner(f, fresh, old)
	if !sameGroup {
		// Another group must get no more than everyone had.
		mode &^= 0o070 &^ (mode << 3)
	}
	if fresh.Mode().Perm() == mode {
		return nil
	}
	return f.Chmod(mode)
}

// retry repeats op while its error is transient, at doubling intervals.
func retry(op func() error, transient func(error) bool, patience time.Duration) error {
	for wait := time.Millisecond; ; wait *= 2 {
		err := op()
		if err == nil || !transient(err) || wait > patience/2 {
			return err
		}
		time.Sleep(wait)
	}
}
