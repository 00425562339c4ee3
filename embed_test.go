package sa_test

import (
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
)

// embed puts p in a struct of a user's.
func embed(p full) full {
	switch p := p.(type) {
	case *sa.RobbinsMonro:
		return struct{ *sa.RobbinsMonro }{p}
	case *sa.KieferWolfowitz:
		return struct{ *sa.KieferWolfowitz }{p}
	case *sa.PolyakRuppert:
		return struct{ *sa.PolyakRuppert }{p}
	case *sa.RootFinder:
		return &struct{ *sa.RootFinder }{p}
	case *sa.Tracker:
		return struct{ *sa.Tracker }{p}
	case *sa.Minimizer:
		return struct{ *sa.Minimizer }{p}
	}
	panic("a kind of process is missing here")
}

func TestEmbeddedProcessRunsAsItself(t *testing.T) {
	eachKind(t, func(t *testing.T, k kind) {
		want := steps(k.new(new(rig), sa.Config{}), long)
		same(t, steps(embed(k.new(new(rig), sa.Config{})), long), want)

		path := filepath.Join(t.TempDir(), "run")
		must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{})), saving(path, long/3)))
		same(t, must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{Src: seed(99)})), saving(path, long))), want)

		for _, s := range []sa.Settings{{MaxEvaluations: 333}, {MaxEvaluations: 20000, Tolerance: 0.2}} {
			if s.Tolerance == 0 || want.Withheld != sa.NotAveraged {
				same(t, must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{})), s)), must(sa.Run(ctx, k.new(new(rig), sa.Config{}), s)))
			}
		}
	})
}

func TestEmbeddedProcessMayTravelFar(t *testing.T) {
	p := must(sa.NewRootFinder(line(1, 1e5, 1), vec(0, 0), sa.Config{Src: seed(1)}))
	near(t, steps(embed(p), 5000).X, 0.2, 1e5, 1e5)
}

// shifted overrides two methods of the process that it embeds.
type shifted struct {
	*sa.PolyakRuppert
	updates int
}

func (p *shifted) Update(y mat.Vector) error { p.updates++; return p.PolyakRuppert.Update(y) }

func (p *shifted) Estimate() mat.Vector { return vec(p.PolyakRuppert.Estimate().AtVec(0) + 10) }

func TestOverriddenMethodsAreUsed(t *testing.T) {
	p := &shifted{PolyakRuppert: averaged(rm(line(1, 1, 0.1), vec(1), sa.Config{Schedule: slow, Src: seed(1)}))}
	res := steps(p, 5000)
	if near(t, res.X, 0.01, 11); p.updates != 5000 || res.Lower != nil {
		t.Errorf("%d updates, and the result %v", p.updates, res)
	}
}
