package sa_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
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
