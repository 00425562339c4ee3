//go:build !unix

package checkpoint

import (
	"io/fs"
	"os"
)

// copyOwner has nothing to do where files have no Unix group.
func copyOwner(*os.File, fs.FileInfo, fs.FileInfo) bool { return true }

// syncDir has nothing to do where a directory cannot be synced.
func syncDir(string) error { return nil }
