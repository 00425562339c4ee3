package checkpoint

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Two users, each with a group of their own number, and a group that they share.
const first, second, shared = 60001, 60002, 60003

// sharedPath returns a path in a new directory to which anyone may write.
func sharedPath(t *testing.T) string {
	dir := t.TempDir()
	check(t, os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o777))
	return filepath.Join(dir, "run")
}

// as runs f with the rights of a user who is in the groups, and a umask that shares nothing.
func as(t *testing.T, user int, groups []int, f func()) {
	if os.Geteuid() != 0 {
		t.Skip("only the superuser can act as other users")
	}
	ownGroups, err := syscall.Getgroups()
	check(t, err)
	if err := syscall.Setgroups(groups); err != nil {
		t.Skipf("this process cannot act as other users: %v", err)
	}
	ownGroup := os.Getegid()
	defer func() { check(t, syscall.Seteuid(0), syscall.Setegid(ownGroup), syscall.Setgroups(ownGroups)) }()
	defer syscall.Umask(syscall.Umask(0o077))
	check(t, syscall.Setegid(user), syscall.Seteuid(user))
	f()
}

func wantAccess(t *testing.T, path string, user, group uint32, mode fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	check(t, err)
	if s := info.Sys().(*syscall.Stat_t); s.Uid != user || s.Gid != group || info.Mode() != mode {
		t.Errorf("got %d:%d %v, want %d:%d %v", s.Uid, s.Gid, info.Mode(), user, group, mode)
	}
}

func TestSaveKeepsTheGroup(t *testing.T) {
	path := sharedPath(t)
	as(t, first, []int{shared}, func() {
		save(t, path, "one")
		check(t, os.Chown(path, -1, shared), os.Chmod(path, 0o660))
	})
	as(t, second, []int{shared}, func() { save(t, path, "two") })
	wantAccess(t, path, second, shared, 0o660)
	save(t, path, "by the superuser")
	wantAccess(t, path, second, shared, 0o660)
	as(t, second, nil, func() { save(t, path, "after leaving the group") })
	wantAccess(t, path, second, second, 0o600)
}

func TestAnotherUsersLock(t *testing.T) {
	path := sharedPath(t)
	var held *os.File
	as(t, first, nil, func() {
		var err error
		held, err = openLock(path + ".lock")
		check(t, err, syscall.Flock(int(held.Fd()), syscall.LOCK_EX))
	})
	as(t, second, nil, func() {
		if _, err := Open(path); !errors.Is(err, errHeld) {
			t.Errorf("while the lock is held: %v", err)
		}
		check(t, held.Close()) // as when its program is killed
		save(t, path, "taken over")
	})
	// Nothing can tell whether a lock that cannot be read is held.
	check(t, os.WriteFile(path+".lock", nil, 0o600))
	as(t, second, nil, func() {
		if _, err := Open(path); !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), "delete that file") {
			t.Errorf("with a private lock: %v", err)
		}
	})
}

func TestReadOnlyLeftovers(t *testing.T) {
	path := sharedPath(t)
	for _, suffix := range []string{".tmp", ".lock"} {
		check(t, os.WriteFile(path+suffix, []byte("of a killed run"), 0o444), os.Chmod(path+suffix, 0o444))
	}
	if os.Geteuid() == 0 {
		as(t, first, nil, func() { save(t, path, "new") })
	} else {
		save(t, path, "new")
	}
}

func TestDirectoryThatCannotBeRead(t *testing.T) {
	path := sharedPath(t)
	as(t, first, nil, func() { save(t, path, "one") })
	check(t, os.Chmod(filepath.Dir(path), 0o733))
	as(t, first, nil, func() { save(t, path, "two") })
}
