package checkpoint

import (
	"errors"
	"syscall"
)

// inUse reports whether a rename failed because a reader has either file open.
func inUse(err error) bool {
	return errors.Is(err, syscall.ERROR_ACCESS_DENIED) || errors.Is(err, sharingViolation)
}
