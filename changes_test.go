package sa_test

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
)

func TestChangedSettingsResumeAndShow(t *testing.T) {
	for _, base := range []sa.Differences{central, spsa} {
		build := func(edit func(*sa.Differences, *sa.Config)) *sa.PolyakRuppert {
			d, cfg := base, sa.Config{Schedule: slow, Src: seed(1)}
			edit(&d, &cfg)
			return averaged(kw(bowl(1, 0.1), vec(2, 2), d, cfg))
		}
		p := build(func(*sa.Differences, *sa.Config) {})
		steps(p, 7)
		check(p.Tell(must(p.Ask())[0].ID, 1))
		pending, saved := must(p.Ask()), must(p.MarshalBinary())
		unchanged := steps(p, 20)
		for name, edit := range map[string]func(*sa.Differences, *sa.Config){
			"":                  func(*sa.Differences, *sa.Config) {},
			"Config.Schedule":   func(_ *sa.Differences, cfg *sa.Config) { cfg.Schedule = sa.Constant(0.1) },
			"Config.Gain":       func(_ *sa.Differences, cfg *sa.Config) { cfg.Gain = mat.NewDiagDense(2, []float64{1, 0.5}) },
			"Config.Transform":  func(_ *sa.Differences, cfg *sa.Config) { cfg.Transform = sa.Clip(0.01) },
			"Differences.Width": func(d *sa.Differences, _ *sa.Config) { d.Width = sa.Constant(3) },
			"Differences.Scale": func(d *sa.Differences, _ *sa.Config) { d.Scale = vec(5, 0.1) },
		} {
			q := build(edit)
			check(q.UnmarshalBinary(saved))
			check(q.UnmarshalBinary(must(q.MarshalBinary()))) // which must not forget the change
			for i, query := range must(q.Ask()) {
				if near(t, query.X, 0, data(pending[i].X)...); query.ID != pending[i].ID {
					t.Errorf("%s: query %d became %d", name, pending[i].ID, query.ID)
				}
			}
			res := steps(q, 20)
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
		const n = 6000
		p, q := k.new(new(rig), sa.Config{}), k.new(new(rig), sa.Config{Src: seed(99)})
		for steps(p, n); len(must(p.Ask())) < 2; {
			steps(p, 1)
		}
		told := must(p.Ask())[0]
		check(p.Tell(told.ID, k.answer(told)...))
		check(q.UnmarshalBinary(revise(must(p.MarshalBinary()))))
		was, is := must(sa.Report(p, sa.Settings{})), must(sa.Report(q, sa.Settings{}))
		if same(t, is, was); !strings.Contains(is.Changed, "revised") || !reflect.DeepEqual(must(q.Ask()), must(p.Ask())) {
			t.Errorf("the queries differ, or the change is not noted in %q", is.Changed)
		}
		later := steps(k.reborn(q), n)
		same(t, steps(q, n), later)
		width := func(res *sa.Result) float64 { return floats.Distance(data(res.Upper), data(res.Lower), 2) }
		if was.Lower != nil && (later.Lower == nil || width(later) >= width(was)) {
			t.Errorf("twice the evaluations took\n%v\nto\n%v", was, later)
		}
	})
}
