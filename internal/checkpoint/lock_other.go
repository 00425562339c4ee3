//go:build !(darwin || dragonfly || freebsd || linux || netbsd || openbsd || windows)

package checkpoint

// lock does nothing where the standard library has no lock that dies with its program.
func lock(string) (unlock func(), err error) { return func() {}, nil }
