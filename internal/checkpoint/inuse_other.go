//go:build !windows

package checkpoint

// inUse is false, since only Windows lets a reader hold up a rename.
func inUse(error) bool { return false }
