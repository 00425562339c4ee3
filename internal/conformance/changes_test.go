package conformance

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/codec"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

func TestChangedSettingsResumeAndShow(t *testing.T) {
	for _, base := range []sa.Differences{central, spsa} {
		build := func(edit func(*sa.Differences, *sa.Config)) *sa.PolyakRuppert {
			d, cfg := base, sa.Config{Schedule: slow, Src: Seed(1)}
			edit(&d, &cfg)
			return Averaged(KW(Bowl(1, 0.1), Vec(2, 2), d, cfg))
		}
		p := build(func(*sa.Differences, *sa.Config) {})
		Steps(p, 7)
		Check(p.Tell(Must(p.Ask())[0].ID, 1))
		pending, saved := Must(p.Ask()), Must(p.MarshalBinary())
		unchanged := Steps(p, 20)
		for name, edit := range map[string]func(*sa.Differences, *sa.Config){
			"":                  func(*sa.Differences, *sa.Config) {},
			"Config.Schedule":   func(_ *sa.Differences, cfg *sa.Config) { cfg.Schedule = sa.Constant(0.1) },
			"Config.Gain":       func(_ *sa.Differences, cfg *sa.Config) { cfg.Gain = mat.NewDiagDense(2, []float64{1, 0.5}) },
			"Config.Transform":  func(_ *sa.Differences, cfg *sa.Config) { cfg.Transform = sa.Clip(0.01) },
			"Differences.Width": func(d *sa.Differences, _ *sa.Config) { d.Width = sa.Constant(3) },
			"Differences.Scale": func(d *sa.Differences, _ *sa.Config) { d.Scale = Vec(5, 0.1) },
		} {
			q := build(edit)
			Check(q.UnmarshalBinary(saved))
			Check(q.UnmarshalBinary(Must(q.MarshalBinary()))) // which must not forget the change
			for i, query := range Must(q.Ask()) {
				Near(t, query.X, 0, Data(pending[i].X)...)
				if query.ID != pending[i].ID {
					t.Errorf("%s: query %d became %d", name, pending[i].ID, query.ID)
				}
			}
			res := Steps(q, 20)
			if noted := strings.Contains(res.Changed, "at step 7, "+name+" changed"); noted != (name != "") || noted == mat.Equal(res.X, unchanged.X) {
				t.Errorf("%s: the result is\n%v", name, res)
			}
		}
	}
}

// revise makes a checkpoint look as if another revision of its method had saved it.
func revise(saved []byte) []byte {
	const tag, lengths = "\x06\x00\x00\x00\x00\x00\x00\x00method", 16 // of the section, and of the revision's name
	b := slices.Clone(saved[:len(saved)-4])
	b[bytes.LastIndex(b, []byte(tag))+len(tag)+lengths] ^= 1
	return codec.Seal(b)
}

func TestAnotherRevisionStartsFromTheEvidence(t *testing.T) {
	eachSelfTuning(t, func(t *testing.T, k kind) {
		p, q := k.new(new(rig), sa.Config{}), k.new(new(rig), sa.Config{Src: Seed(99)})
		Steps(p, long)
		told := Must(p.Ask())[0]
		Check(p.Tell(told.ID, k.answer(told)...))
		Check(q.UnmarshalBinary(revise(Must(p.MarshalBinary()))))
		was, is := Must(sa.Report(p, sa.Settings{})), Must(sa.Report(q, sa.Settings{}))
		Same(t, is, was)
		if !strings.Contains(is.Changed, "revised") || !reflect.DeepEqual(Must(q.Ask()), Must(p.Ask())) {
			t.Errorf("the queries differ, or the change is not noted in %q", is.Changed)
		}
		later := Steps(k.reborn(q), long)
		Same(t, Steps(q, long), later)
		arrived(t, later.X)
	})
}

// A run that forgot the evidence would be wider after half as many values again.
func TestAnotherRevisionKeepsNarrowingTheInterval(t *testing.T) {
	t.Parallel()
	width := func(res *sa.Result) float64 { return floats.Distance(Data(res.Upper), Data(res.Lower), 2) }
	for _, k := range []kind{kindNamed("root3"), kindNamed("minimum3")} {
		const runs = 12
		narrower := seeds.Count(runs, func(s uint64) bool {
			p, q := k.new(new(rig), sa.Config{Src: Seed(s)}), k.new(new(rig), sa.Config{})
			was := Steps(p, 4000)
			Check(q.UnmarshalBinary(revise(Must(p.MarshalBinary()))))
			later := Steps(q, 2000)
			return was.Lower != nil && later.Lower != nil && width(later) < width(was)
		})
		seeds.AtLeast(t, k.name+": narrower", narrower, runs, 0.9)
	}
}
