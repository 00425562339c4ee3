package conformance

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/study/dataset"
	"github.com/sa/sa/internal/study/problem"
)

// reborn restores p into a new process with another seed.
func (k kind) reborn(p full) full {
	q := k.new(new(rig), sa.Config{Src: Seed(99)})
	Check(q.UnmarshalBinary(Must(p.MarshalBinary())))
	return q
}

func TestCheckpointsContinueBitForBit(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p := k.new(new(rig), sa.Config{})
		for n := 0; p.Steps() < long; n++ {
			Steps(p, 1+n%53)
			queries := Must(p.Ask())
			last := queries[len(queries)-1]
			p = k.reborn(p)
			Check(p.Tell(last.ID, k.answer(last)...))
			p = k.reborn(p) // in a half-told round
		}
		Same(t, Steps(p, 300), Steps(k.new(new(rig), sa.Config{}), p.Steps()))
	})
}

// Hard problems reach the parts of the automatic methods that easy ones never do.
func TestCheckpointsOfHardProblems(t *testing.T) {
	t.Parallel()
	quantile := Must(dataset.Load("engel_quantile_regression_0.9"))
	hop := func(t *testing.T, n int, build func(cfg sa.Config) (full, error)) {
		p, want := Must(build(sa.Config{Src: Seed(1)})), Must(build(sa.Config{Src: Seed(1)}))
		for p.Steps() < n {
			Steps(p, 13+p.Steps()/10)
			saved := Must(p.MarshalBinary())
			p = Must(build(sa.Config{}))
			Check(p.UnmarshalBinary(saved))
		}
		Same(t, Steps(p, 1), Steps(want, p.Steps()))
	}
	roots := slices.Concat(Must(problem.Regressions()), problem.Scalars(), []problem.Root{problem.Regression(30), {Name: "quantile", Oracle: quantile.Oracle, Start: []float64{0, 0}}})
	for _, r := range roots {
		t.Run(r.Name, func(t *testing.T) {
			hop(t, 5000*min(len(r.Start), 4), func(cfg sa.Config) (full, error) { return sa.NewRootFinder(r.Oracle, Vec(r.Start...), cfg) })
		})
	}
	for _, m := range slices.Concat(problem.Classics(), problem.Shapes()) {
		t.Run(m.Name, func(t *testing.T) {
			f := func(x *mat.VecDense, rng *rand.Rand) (float64, error) {
				return m.Objective(x, rand.New(rand.NewPCG(rng.Uint64(), uint64(int64(1e6*x.AtVec(0))))))
			}
			hop(t, 1500, func(cfg sa.Config) (full, error) {
				cfg.Projection = m.Projection
				return sa.NewMinimizer(f, Vec(m.Start...), cfg)
			})
		})
	}
}

func TestStatefulNoiseJoinsIn(t *testing.T) {
	build := func(s uint64) *sa.RootFinder {
		noise := Must(sa.NewAutocorrelated(sa.Normal(1), 0.9, 2))
		oracle := Must(sa.NoisyOracle(func(y, x *mat.VecDense) { y.CopyVec(x) }, noise))
		return Must(sa.NewRootFinder(oracle, Vec(1, 1), sa.Config{Src: Seed(s), State: []sa.Stateful{noise}}))
	}
	p := build(1)
	for range 50 {
		Steps(p, 999)
		saved := Must(p.MarshalBinary())
		p = build(2)
		Check(p.UnmarshalBinary(saved))
	}
	Same(t, Steps(p, 50), Steps(build(1), 50_000))
}

// halving is a user's schedule that cannot be saved.
type halving struct{ size float64 }

func (halving) Start(int) (sa.Sequence, error) { return &halving{1}, nil }
func (h *halving) Size() float64               { return h.size }
func (h *halving) Advance(*mat.VecDense)       { h.size /= 2 }

func TestUnsavablePartIsAnError(t *testing.T) {
	p := RM(Line(1, 0, 0), Vec(1), sa.Config{Schedule: sa.Kesten{Base: halving{}}})
	WantErr(t, Second(p.MarshalBinary()), sa.ErrCheckpoint, "halving")
	WantErr(t, Second(Averaged(own{p}).MarshalBinary()), sa.ErrCheckpoint, "own")
}

func TestBadCheckpointIsRefused(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		p, other := k.new(new(rig), sa.Config{}), kinds[0]
		Steps(p, 90)
		good := Must(p.MarshalBinary())
		Steps(p, 10)
		before := Must(p.MarshalBinary())
		edit := func(f func(b []byte) []byte) []byte { return f(slices.Clone(good)) }
		if k.name == "plain" || k.name == "distributed" {
			other = kindNamed("minimum3")
		}
		for text, bad := range map[string][]byte{
			"truncated to 0":   nil,
			"truncated: ":      good[:len(good)-9],
			"not a checkpoint": []byte("x = 1, and more text than a header"),
			"extra":            append(slices.Clone(good), 0),
			"altered":          edit(func(b []byte) []byte { b[len(b)/2] ^= 4; return b }),
			"newer":            edit(func(b []byte) []byte { b[4]++; return b }),
			"ends early":       edit(func(b []byte) []byte { return codec.Seal(b[:len(b)-12]) }),
			"state ends":       edit(func(b []byte) []byte { binary.LittleEndian.PutUint64(b[16:], 1<<60); return codec.Seal(b[:len(b)-4]) }),
			"dimension":        Must(Must(k.build(new(rig), Fill(k.dim+1, 2), sa.Config{})).MarshalBinary()),
			"method":           Must(other.new(new(rig), sa.Config{}).MarshalBinary()),
		} {
			WantErr(t, p.UnmarshalBinary(bad), sa.ErrCheckpoint, text)
			if !bytes.Equal(Must(p.MarshalBinary()), before) {
				t.Errorf("%s: the process changed", text)
			}
		}
	})
}

// FuzzCheckpoint changes a word of the state and mends the checksum, so that the
// decoder behind it is reached. Whatever is accepted must then run without a panic.
func FuzzCheckpoint(f *testing.F) {
	var saved [][]byte
	for i, k := range kinds {
		p := k.new(new(rig), sa.Config{})
		Steps(p, 700)
		saved = append(saved, Must(p.MarshalBinary()))
		for at := uint(0); at < 900; at += 37 {
			f.Add(uint(i), at, []byte{0xff, 0xff, 0xff, 0x7f})
		}
	}
	f.Fuzz(func(t *testing.T, i, at uint, patch []byte) {
		i %= uint(len(kinds))
		p, b := kinds[i].new(new(rig), sa.Config{}), slices.Clone(saved[i][:len(saved[i])-4])
		before := Must(p.MarshalBinary())
		copy(b[16+at%uint(len(b)-16):], patch)
		for _, input := range [][]byte{patch, codec.Seal(b)} {
			if err := p.UnmarshalBinary(input); err == nil {
				_, _ = sa.Run(ctx, p, sa.Settings{MaxSteps: 400})
			} else if !errors.Is(err, sa.ErrCheckpoint) || !bytes.Equal(Must(p.MarshalBinary()), before) {
				t.Fatalf("the process changed, or the error is of the wrong kind: %v", err)
			}
		}
	})
}

// The files are permanent: every later release must resume them.
func TestVersion1Files(t *testing.T) {
	type outcome struct {
		Saved, Later []float64 // the estimate, and that after 500 more steps
	}
	for n, k := range kinds {
		if slices.Contains([]string{"adam", "calibrated", "tracker", "root12", "minimum25"}, k.name) {
			continue // version 1 has no file of these
		}
		t.Run(k.name, func(t *testing.T) {
			path := filepath.Join(testdata, "v1", k.name)
			var want outcome
			Check(json.Unmarshal(Must(os.ReadFile(path+".json")), &want))
			p := k.new(new(rig), sa.Config{Src: Seed(99)})
			Check(p.UnmarshalBinary(Must(os.ReadFile(path + ".sacp"))))
			Near(t, p.Estimate(), 1e-9, want.Saved...)
			tolerance := 1e-6 // processors round differently
			if n >= len(textbookKinds) {
				tolerance = 0.1 // and an automatic method's choices may turn on that
			}
			Near(t, Steps(p, 500).X, tolerance, want.Later...)
		})
	}
}

func resumable(k kind, path string, r *rig) (*sa.Result, error) {
	return sa.Run(ctx, k.new(r, sa.Config{}), sa.Settings{MaxEvaluations: 6000, Checkpoint: sa.Checkpoint{Path: path, Every: 200 * time.Microsecond}})
}

func TestKilledRunResumes(t *testing.T) {
	if path := os.Getenv("SA_CHECKPOINT"); path != "" {
		k := kindNamed(filepath.Base(path))
		Must(resumable(k, path, &rig{hook: func(call int64, _ *float64) error {
			if call == 1 {
				fmt.Println("running")
			}
			time.Sleep(100 * time.Microsecond)
			return nil
		}}))
		return
	}
	t.Parallel()
	rng := rand.New(Seed(1))
	for _, k := range []kind{kindNamed("spsa"), kindNamed("root1"), kindNamed("minimum1")} {
		path := filepath.Join(t.TempDir(), k.name)
		for range 8 {
			cmd := exec.Command(os.Args[0], "-test.run=^TestKilledRunResumes$")
			cmd.Env = append(os.Environ(), "SA_CHECKPOINT="+path)
			out := bufio.NewReader(Must(cmd.StdoutPipe()))
			Check(cmd.Start())
			if line, _ := out.ReadString('\n'); line != "running\n" {
				t.Errorf("%s: the child printed %q", k.name, line)
			}
			time.Sleep(time.Duration(rng.Int64N(int64(30 * time.Millisecond))))
			Check(cmd.Process.Kill())
			_ = cmd.Wait() // which reports the kill
		}
		r, want := new(rig), Must(sa.Run(ctx, k.new(new(rig), sa.Config{}), sa.Settings{MaxEvaluations: 6000}))
		Same(t, Must(sa.Run(ctx, k.new(r, sa.Config{Src: Seed(5)}), sa.Settings{MaxEvaluations: 6000, Checkpoint: sa.Checkpoint{Path: path}})), want)
		if r.calls.Load() >= 6000 {
			t.Errorf("%s: the children saved nothing", k.name)
		}
		done := new(rig)
		Same(t, Must(resumable(k, path, done)), want)
		if done.calls.Load() != 0 {
			t.Errorf("%s: a finished run went on", k.name)
		}
	}
}

func TestCheckpointFileErrors(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run")
	WantErr(t, Second(resumable(kinds[0], filepath.Join(path, "missing"), new(rig))), sa.ErrCheckpoint, "missing")
	Check(os.WriteFile(path, []byte("notes"), 0o644))
	WantErr(t, Second(resumable(kinds[0], path, new(rig))), sa.ErrCheckpoint, "not a checkpoint")
	if string(Must(os.ReadFile(path))) != "notes" {
		t.Error("the file was overwritten")
	}
}

// fading is a Transform that weighs each observation less than the last.
type fading struct{ calls byte }

func (f *fading) Apply(y *mat.VecDense) error {
	f.calls++
	y.ScaleVec(1/float64(f.calls), y)
	return nil
}

func (f *fading) MarshalBinary() ([]byte, error) { return []byte{f.calls}, nil }
func (f *fading) UnmarshalBinary(b []byte) error { f.calls = b[0]; return nil }

func TestATransformIsSavedOnlyIfItIsListed(t *testing.T) {
	for listed, want := range map[bool]float64{true: -1.5, false: -2} {
		build := func() *sa.RobbinsMonro {
			phi := new(fading)
			cfg := sa.Config{Schedule: sa.Constant(1), Transform: phi}
			if listed {
				cfg.State = []sa.Stateful{phi}
			}
			return RM(nil, Vec(0), cfg)
		}
		p, q := build(), build()
		Check(p.Update(Vec(1)))
		Check(errors.Join(q.UnmarshalBinary(Must(p.MarshalBinary())), q.Update(Vec(1))))
		Near(t, q.X(), 0, want)
	}
}
