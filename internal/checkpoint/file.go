// Package checkpoint keeps the file of a run. Package codec has its format, and
// package v1 reads the self-tuning runs of format version 1.
package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// maxLinks is how many symbolic links Linux follows before it suspects a loop.
const maxLinks = 40

var errHeld = errors.New("another run is using it; give each run its own Checkpoint.Path")

// File is a file that one run has to itself.
type File struct {
	path   string // absolute, and after symbolic links
	unlock func()
}

// Open claims the file at path, which need not exist, until Close. The claim
// ends with the program, however that dies. A relative path keeps its meaning
// if the program changes directory.
func Open(path string) (*File, error) {
	target, err := absolute(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	target, err = follow(target)
	if err != nil {
		return nil, err
	}
	unlock, err := lock(target + ".lock")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &File{target, unlock}, nil
}

// absolute is filepath.Abs, but leaves ".." for the system to resolve where it
// does so after following links.
func absolute(path string) (string, error) {
	if runtime.GOOS == "windows" {
		return filepath.Abs(path)
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	return dir + string(filepath.Separator) + path, err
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
