package conformance

import (
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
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
		want := Steps(k.new(new(rig), sa.Config{}), long)
		Same(t, Steps(embed(k.new(new(rig), sa.Config{})), long), want)

		path := filepath.Join(t.TempDir(), "run")
		Must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{})), saving(path, long/3)))
		Same(t, Must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{Src: Seed(99)})), saving(path, long))), want)

		for _, s := range []sa.Settings{{MaxEvaluations: 333}, {MaxEvaluations: 20000, Tolerance: 0.2}} {
			if s.Tolerance == 0 || want.Withheld != sa.NotAveraged {
				Same(t, Must(sa.Run(ctx, embed(k.new(new(rig), sa.Config{})), s)), Must(sa.Run(ctx, k.new(new(rig), sa.Config{}), s)))
			}
		}
	})
}

func TestEmbeddedProcessMayTravelFar(t *testing.T) {
	nearlyAlways(t, "at the root", func(s uint64) bool {
		p := Must(sa.NewRootFinder(Line(1, 1e5, 1), Vec(0, 0), sa.Config{Src: Seed(s)}))
		return miss(Steps(embed(p), 5000).X, 1e5) < 0.2
	})
}

// shifted overrides two methods of the process that it embeds.
type shifted struct {
	*sa.PolyakRuppert
	updates int
}

func (p *shifted) Update(y mat.Vector) error { p.updates++; return p.PolyakRuppert.Update(y) }

func (p *shifted) Estimate() mat.Vector { return Vec(p.PolyakRuppert.Estimate().AtVec(0) + 10) }

func TestOverriddenMethodsAreUsed(t *testing.T) {
	p := &shifted{PolyakRuppert: Averaged(RM(Line(1, 1, 0.1), Vec(1), sa.Config{Schedule: slow, Src: Seed(1)}))}
	res := Steps(p, 5000)
	Near(t, res.X, 0.01, 11)
	if p.updates != 5000 || res.Lower != nil {
		t.Errorf("%d updates, and the result %v", p.updates, res)
	}
}
