// Package checkpoint keeps the file of a run. Package codec has its format, and
// package v1 reads the self-tuning runs of format version 1.
package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// maxLinks is how many symbolic links Linux follows before it suspects a loop.
const maxLinks = 40

var errHeld = errors.New("another run is using it; give each run its own Checkpoint.Path")

// File is a file that one run has to itself.
type File struct {
	path   string // after symbolic links
	unlock func()
}

// Open claims the file at path, which need not exist, until Close. The claim
// ends with the program, however that dies.
func Open(path string) (*File, error) {
	target, err := follow(path)
	if err != nil {
		return nil, err
	}
	unlock, err := lock(target + ".lock")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &File{target, unlock}, nil
}

// follow returns where the links at path lead. Unlike filepath.EvalSymlinks, it
// allows the last to point at a file that is yet to be made.
func follow(path string) (string, error) {
	for range maxLinks {
		if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSymlink == 0 {
			return path, nil // reading or writing will report it
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", err
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = dir + target // Join would take ".." out of a linked folder
		}
		path = target
	}
	return "", fmt.Errorf("%s: too many symbolic links", path)
}

// Close gives up the claim.
func (f *File) Close() { f.unlock() }

// Read returns the contents.
func (f *File) Read() ([]byte, error) { return os.ReadFile(f.path) }

// Write leaves either the old or the new contents, whenever the program dies.
// The file keeps its permissions.
func (f *File) Write(data []byte) error {
	mode := fs.FileMode(0o666) // less the umask
	old, missing := os.Stat(f.path)
	if missing == nil {
		mode = old.Mode().Perm()
	}
	next, err := os.OpenFile(f.path+".tmp", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	if missing == nil {
		err = setMode(next, mode)
	}
	if err == nil {
		_, err = next.Write(data)
	}
	if err = errors.Join(err, next.Sync(), next.Close()); err == nil {
		err = os.Rename(next.Name(), f.path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(next.Name()))
	}
	return nil
}

// setMode asks for no change that is not needed, since some file systems refuse all.
func setMode(f *os.File, mode fs.FileMode) error {
	if info, err := f.Stat(); err != nil || info.Mode().Perm() == mode {
		return err
	}
	return f.Chmod(mode)
}
