package checkpoint

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// save does to the file what a run does, and checks that it then holds the text.
func save(t *testing.T, path, text string) {
	t.Helper()
	f, err := Open(path)
	check(t, err)
	defer f.Close()
	check(t, f.Write([]byte(text)))
	wantText(t, path, text)
}

func wantText(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, want %q; error %v", path, got, want, err)
	}
}

func TestRelativePathOutlivesChdir(t *testing.T) {
	home, away := t.TempDir(), t.TempDir()
	t.Chdir(home)
	f, err := Open("run")
	check(t, err)
	t.Chdir(away)
	check(t, f.Write([]byte("saved")))
	f.Close()
	wantText(t, filepath.Join(home, "run"), "saved")
	for dir, want := range map[string]int{home: 1, away: 0} {
		if left, err := os.ReadDir(dir); err != nil || len(left) != want {
			t.Errorf("%s holds %v, want %d files; error %v", dir, left, want, err)
		}
	}
}

// On Windows the save has to wait for the reader.
func TestSaveWhileAReaderHasTheFileOpen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run")
	save(t, path, "old")
	reader, err := os.Open(path)
	check(t, err)
	time.AfterFunc(renamePatience/50, func() { _ = reader.Close() })
	save(t, path, "new")
}

func TestRetry(t *testing.T) {
	busy, broken := errors.New("busy"), errors.New("broken")
	for _, c := range []struct {
		outcomes []error
		calls    int
	}{
		{[]error{busy, busy, nil}, 3},
		{[]error{busy, broken, nil}, 2},
		{[]error{busy, busy, busy, busy, nil}, 4}, // after waits of 1, 2 and 4 ms
	} {
		calls := 0
		op := func() error { calls++; return c.outcomes[calls-1] }
		err := retry(op, func(err error) bool { return err == busy }, 8*time.Millisecond)
		if calls != c.calls || err != c.outcomes[c.calls-1] {
			t.Errorf("%v: got %v after %d calls", c.outcomes, err, calls)
		}
	}
}
