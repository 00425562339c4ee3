package conformance

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

func saving(path string, n int, observers ...sa.Observer) sa.Settings {
	return sa.Settings{MaxSteps: n, Checkpoint: sa.Checkpoint{Path: path}, Observers: observers}
}

// savedSteps returns the steps that the file holds for a settling process.
func savedSteps(path string) int {
	p := settling()
	Check(p.(sa.Stateful).UnmarshalBinary(Must(os.ReadFile(path))))
	return p.Steps()
}

func needUnixFiles(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links and modes work otherwise here")
	}
}

func TestSavingFollowsLinks(t *testing.T) {
	needUnixFiles(t)
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	// The second link is reached through a linked folder, and points above that at no file.
	Check(errors.Join(os.MkdirAll(at("disk/runs"), 0o755), os.Symlink("disk/runs", at("runs")),
		os.Symlink("../target", at("disk/runs/second")), os.Symlink(at("runs/second"), at("first"))))
	for _, n := range []int{5, 9} {
		Must(sa.Run(ctx, settling(), saving(at("first"), n)))
		if got := savedSteps(at("disk/target")); got != n {
			t.Errorf("the target holds %d steps, want %d", got, n)
		}
	}
	for _, link := range []string{"first", "runs/second"} {
		if Must(os.Lstat(at(link))).Mode()&fs.ModeSymlink == 0 {
			t.Errorf("%s is no longer a link", link)
		}
	}
	Check(os.Symlink("loop", at("loop")))
	WantErr(t, Second(sa.Run(ctx, settling(), saving(at("loop"), 1))), sa.ErrCheckpoint, "links")
}

func TestSavingKeepsPermissions(t *testing.T) {
	needUnixFiles(t)
	path := filepath.Join(t.TempDir(), "run")
	Must(sa.Run(ctx, settling(), saving(path, 1)))
	for _, mode := range []fs.FileMode{0o600, 0o666, 0o640} {
		Check(errors.Join(os.Chmod(path, mode), os.WriteFile(path+".tmp", []byte("of a killed run"), 0o644)))
		Must(sa.Run(ctx, settling(), saving(path, 2)))
		if got := Must(os.Stat(path)).Mode().Perm(); got != mode {
			t.Errorf("%v became %v", mode, got)
		}
	}
}

// TestKilledRunResumes shows that a killed run holds no lock.
func TestSecondRunIsRefused(t *testing.T) {
	needUnixFiles(t)
	dir := t.TempDir()
	path, alias := filepath.Join(dir, "run"), filepath.Join(dir, "alias")
	Check(os.Symlink("run", alias))
	Must(sa.Run(ctx, settling(), saving(path, 3, func(*sa.Progress) error {
		for _, name := range []string{path, alias} {
			other := settling()
			WantErr(t, Second(sa.Run(ctx, other, saving(name, 50))), sa.ErrCheckpoint, "another run")
			if other.Steps() > 0 {
				t.Error("the second run began")
			}
		}
		return nil
	})))
	func() {
		defer func() { _ = recover() }()
		Must(sa.Run(ctx, settling(), saving(path, 9, func(*sa.Progress) error { panic(ErrBoom) })))
	}()
	Same(t, Must(sa.Run(ctx, settling(), saving(path, 9))), Steps(settling(), 9))
	if left := Must(os.ReadDir(dir)); len(left) != 2 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestSavesComeWithinAStep(t *testing.T) {
	for _, workers := range []int{1, 3} {
		path, r, midway := filepath.Join(t.TempDir(), "run"), new(rig), []byte(nil)
		build := func(r *rig) sa.Process {
			return Averaged(KW(r.objective, Fill(20, 2), central, sa.Config{Schedule: slow, Src: Seed(1), Workers: workers}))
		}
		r.hook = func(call int64, _ *float64) error {
			time.Sleep(time.Millisecond)
			if call == 30 {
				midway = Must(os.ReadFile(path))
			}
			return nil
		}
		s := saving(path, 1)
		s.Checkpoint.Every = time.Microsecond
		want := Must(sa.Run(ctx, build(r), s))
		Check(os.WriteFile(path, midway, 0o600))
		r = new(rig)
		Same(t, Must(sa.Run(ctx, build(r), s)), want)
		if r.calls.Load() > int64(10+workers) {
			t.Errorf("%d workers: %d of the step's 40 evaluations were left at the 30th", workers, r.calls.Load())
		}
	}
}

func TestFailedSaveAfterABreakIsReported(t *testing.T) {
	path, p := filepath.Join(t.TempDir(), "run"), settling()
	var last *sa.Progress
	for at, err := range sa.Iterate(ctx, p, saving(path, 0)) {
		Check(errors.Join(err, at.Err(), os.Mkdir(path+".tmp", 0o755)))
		last = at
		break
	}
	WantErr(t, last.Err(), sa.ErrCheckpoint, "run.tmp")
	WantErr(t, Second(sa.Report(p, sa.Settings{})), sa.ErrCheckpoint, "run.tmp")
}

func TestAPanicIsSavedLikeAnError(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		path := filepath.Join(t.TempDir(), "run")
		func() {
			defer func() {
				if v := recover(); v != ErrBoom {
					t.Errorf("the panic is %v", v)
				}
			}()
			Must(sa.Run(ctx, k.new(&rig{hook: func(call int64, _ *float64) error {
				if call == 100 {
					panic(ErrBoom)
				}
				return nil
			}}, sa.Config{}), saving(path, 300)))
		}()
		r := new(rig)
		got := Must(sa.Run(ctx, k.new(r, sa.Config{}), saving(path, 300)))
		Same(t, got, Steps(k.new(new(rig), sa.Config{}), 300))
		// The fast path may repeat the first value of SPSA's pair.
		if repeated := int(r.calls.Load()) + 99 - got.Evaluations; repeated > 1 {
			t.Errorf("%d evaluations were made again", repeated)
		}
	})
}
