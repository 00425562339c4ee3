//go:build unix

package checkpoint

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// copyOwner gives f, which fresh describes, the owner and group of old. Only the
// superuser may give a file away, so it reports success if the group is kept.
func copyOwner(f *os.File, fresh, old fs.FileInfo) bool {
	have, want := fresh.Sys().(*syscall.Stat_t), old.Sys().(*syscall.Stat_t)
	if have.Uid != want.Uid {
		_ = f.Chown(int(want.Uid), -1)
	}
	return have.Gid == want.Gid || f.Chown(-1, int(want.Gid)) == nil
}

// syncDir makes a rename in the directory survive a power cut.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err == nil {
		err = errors.Join(dir.Sync(), dir.Close())
	}
	// A directory may be closed to reading, and some file systems cannot sync one.
	for _, cannot := range []error{os.ErrPermission, errors.ErrUnsupported, syscall.EINVAL, syscall.EBADF} {
		if errors.Is(err, cannot) {
			return nil
		}
	}
	return err
}
