package conformance

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
	"github.com/sa/sa/internal/seeds"
)

var intersections = flag.Int("intersections", 300, "random intersections to try of each family")

// opaque hides a built-in set, so that it counts as a user's.
func opaque(p sa.Projection) sa.Projection { return sa.ProjectionFunc(p.Project) }

func projected(p sa.Projection, x []float64) ([]float64, error) {
	x = slices.Clone(x)
	return x, p.Project(mat.NewVecDense(len(x), x))
}

// A setFamily makes intersections backwards from the optimality conditions: x
// is the projection of z if, and only if, it is in every set and z − x is a sum
// of their outward normals there.
type setFamily struct {
	dim, sets int     // at most
	decades   float64 // over which the coordinates' units spread
	angle     float64 // between opposite faces, if positive
	far       float64 // the size of z − x
	balls     bool
	flat      bool    // with a simplex, an equality or a fixed coordinate
	users     float64 // the share of sets that are opaque
	accuracy  float64 // relative to the sizes of x and z
}

func (f setFamily) draw(rng *rand.Rand) (sets []sa.Projection, x, outward []float64) {
	dim := 2 + rng.IntN(f.dim-1)
	normals := func() []float64 {
		v := make([]float64, dim)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	// Every face leans away from inward, so that the sets share an interior.
	x, unit, inward := normals(), normals(), normals()
	for i := range x {
		unit[i] = math.Pow(10, f.decades*(rng.Float64()-0.5))
		x[i] = math.Abs(x[i]) * unit[i]
	}
	floats.Scale(1/floats.Norm(inward, 2), inward)
	outward = make([]float64, dim)
	pull := func(normal []float64) {
		if rng.IntN(5) > 0 { // or the face touches x and does not bind
			floats.AddScaled(outward, f.far*rng.Float64()/floats.Norm(normal, 2), normal)
		}
	}
	face := func(normal []float64, slack float64) {
		normal = slices.Clone(normal)
		floats.Div(normal, unit)
		floats.Scale(math.Pow(10, 6*rng.Float64()-3), normal)
		sets = append(sets, sa.HalfSpace{Normal: Vec(normal...), Offset: floats.Dot(normal, x) + slack*floats.Norm(normal, 2)})
		if slack == 0 {
			pull(normal)
		}
	}
	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, dim), slices.Repeat([]float64{math.Inf(1)}, dim)
	for i := range x {
		switch kind := rng.IntN(4); {
		case kind == 0:
			lower[i], upper[i] = x[i]-unit[i], x[i]+unit[i]
		case kind == 1 && inward[i] > 0:
			lower[i], outward[i] = x[i], outward[i]-f.far*rng.Float64()
		case kind == 1:
			upper[i], outward[i] = x[i], outward[i]+f.far*rng.Float64()
		case kind == 2 && f.flat && rng.IntN(4) == 0:
			lower[i], upper[i] = x[i], x[i]
		}
	}
	sets = append(sets, sa.Box{Lower: Vec(lower...), Upper: Vec(upper...)})
	for range 1 + rng.IntN(f.sets) {
		normal, slack := normals(), float64(rng.IntN(2))*rng.Float64()
		floats.AddScaled(normal, -floats.Dot(normal, inward), inward)
		opposite := floats.ScaleTo(make([]float64, dim), -1, normal)
		lean := 0.1 + rng.Float64()
		if f.angle > 0 {
			lean = f.angle
			floats.AddScaled(opposite, -lean, inward)
			face(opposite, 0)
		}
		floats.AddScaled(normal, -lean, inward)
		if !f.balls || rng.IntN(2) == 0 {
			face(normal, slack)
			continue
		}
		centre := floats.AddScaledTo(make([]float64, dim), x, -math.Exp(rng.NormFloat64()), normal)
		sets = append(sets, sa.Ball{Center: Vec(centre...), Radius: floats.Distance(x, centre, 2) + slack})
		if slack == 0 {
			pull(normal)
		}
	}
	if normal := normals(); f.flat && rng.IntN(2) == 0 {
		floats.AddScaled(normal, -floats.Dot(normal, inward), inward)
		face(normal, 0)
		floats.Scale(-1, normal)
		face(normal, 0)
	} else if f.flat {
		sets = append(sets, sa.Simplex{Sum: floats.Sum(x)})
		floats.AddConst(f.far*rng.NormFloat64(), outward)
	}
	rng.Shuffle(len(sets), func(i, j int) { sets[i], sets[j] = sets[j], sets[i] })
	return sets, x, outward
}

// intersect nests the sets at random, and hides some.
func (f setFamily) intersect(rng *rand.Rand, sets []sa.Projection) sa.Projection {
	sets = slices.Clone(sets)
	for i, s := range sets {
		if rng.Float64() < f.users {
			sets[i] = opaque(s)
		}
	}
	k := rng.IntN(len(sets))
	return sa.Intersect(append(sets[k:], sa.Intersect(sets[:k]...))...)
}

var setFamilies = map[string]setFamily{
	"polyhedra":          {dim: 8, sets: 12, far: 3, accuracy: 1e-12},
	"large polyhedra":    {dim: 100, sets: 20, far: 3, accuracy: 1e-12},
	"balls":              {dim: 8, sets: 8, far: 3, balls: true, accuracy: 1e-10},
	"far points":         {dim: 8, sets: 6, far: 1e12, balls: true, accuracy: 1e-10},
	"near points":        {dim: 8, sets: 6, far: 1e-12, balls: true, accuracy: 1e-10},
	"thin wedges":        {dim: 6, sets: 3, far: 3, angle: 1e-8, accuracy: 1e-4},
	"mixed units":        {dim: 6, sets: 6, far: 1, decades: 12, accuracy: 1e-10},
	"no interior":        {dim: 8, sets: 6, far: 3, flat: true, accuracy: 1e-9},
	"flat with balls":    {dim: 8, sets: 4, far: 3, flat: true, balls: true, accuracy: 1e-6},
	"users' polyhedra":   {dim: 8, sets: 6, far: 3, users: 0.5, accuracy: 1e-7},
	"users' balls":       {dim: 8, sets: 4, far: 3, balls: true, users: 0.5, accuracy: 1e-6},
	"users' large":       {dim: 50, sets: 3, far: 3, balls: true, users: 0.5, accuracy: 1e-6},
	"users' far points":  {dim: 6, sets: 3, far: 1e6, balls: true, users: 0.5, accuracy: 1e-6},
	"users' near points": {dim: 6, sets: 3, far: 1e-9, balls: true, users: 0.5, accuracy: 1e-9},
	"users' thin wedges": {dim: 6, sets: 2, far: 3, angle: 1e-5, users: 0.5, accuracy: 1e-5},
	"users' mixed units": {dim: 6, sets: 4, far: 1, decades: 6, users: 0.5, accuracy: 1e-6},
	"users' flat sets":   {dim: 8, sets: 4, far: 3, flat: true, users: 0.5, accuracy: 1e-6},
}

func TestIntersectMeetsTheOptimalityConditions(t *testing.T) {
	for name, f := range setFamilies {
		t.Run(name, func(t *testing.T) {
			var worst float64
			for seed := range uint64(*intersections) {
				rng := rand.New(rand.NewPCG(seeds.Shifted(seed), 1))
				sets, want, z := f.draw(rng)
				floats.Add(z, want)
				all, size := f.intersect(rng, sets), floats.Norm(z, 2)+floats.Norm(want, 2)
				x, err := projected(all, z)
				miss := floats.Distance(x, want, 2) / size
				if err != nil || !(miss <= f.accuracy) {
					t.Errorf("seed %d: off by %.2g, error %v", seed, miss, err)
					continue
				}
				worst = max(worst, miss)
				var rounding float64
				if f.flat || f.users > 0 {
					rounding = 1e-11 * floats.Norm(want, 2)
				}
				for _, s := range append(sets, all) {
					if moved := floats.Distance(Must(projected(s, x)), x, 2); moved > rounding {
						t.Errorf("seed %d: the result is %.2g outside the %T", seed, moved, s)
					}
				}
			}
			t.Logf("worst relative error %.2g", worst)
		})
	}
}

// Sets that only a user can give, against Dykstra's algorithm run to the end.
func TestIntersectUsersSetsOfOtherShapes(t *testing.T) {
	var cases, missed int
	for name, project := range map[string]func(x []float64){
		"a plane": func(x []float64) { floats.AddConst((1-floats.Sum(x))/float64(len(x)), x) },
		"a line":  func(x []float64) { copy(x, slices.Repeat([]float64{floats.Sum(x) / float64(len(x))}, len(x))) },
		"a cone": func(x []float64) {
			if r := floats.Norm(x[1:], 2); r > x[0] {
				x[0] = max(r+x[0], 0) / 2
				floats.Scale(x[0]/max(r, 1e-300), x[1:])
			}
		},
	} {
		for seed := range uint64(12) {
			rng, dim := rand.New(rand.NewPCG(seeds.Shifted(seed), 3)), []int{3, 12, 100}[seed%3]
			z := make([]float64, dim)
			for i := range z {
				z[i] = rng.NormFloat64()
			}
			sets := []sa.Projection{opaque(sa.Box{Lower: Fill(dim, 0), Upper: Fill(dim, 0.7)}), sa.Ball{Radius: 0.8},
				sa.ProjectionFunc(func(x *mat.VecDense) error { project(x.RawVector().Data); return nil })}
			got, err := projected(sa.Intersect(sets...), z)
			cases++
			if want := dykstra(sets, z); err != nil || floats.Distance(got, want, 2) > 1e-6 {
				missed++
				t.Logf("%s, seed %d: off by %.2g, at %.6g from the point against %.6g, error %v", name, seed, floats.Distance(got, want, 2), floats.Distance(got, z, 2), floats.Distance(want, z, 2), err)
			}
		}
	}
	seeds.AtMost(t, "off the nearest point", missed, cases, 0.003)
}

func dykstra(sets []sa.Projection, x []float64) []float64 {
	corrections := mat.NewDense(len(sets), len(x), nil)
	for moved := 1.0; moved > 1e-10; {
		moved = 0
		for i, s := range sets {
			correction := corrections.RawRowView(i)
			floats.Add(correction, x)
			next := Must(projected(s, correction))
			floats.Sub(correction, next)
			x, moved = next, moved+floats.Distance(x, next, 2)
		}
	}
	return x
}

// The half-space added to each intersection lies just beyond the plane that
// supports it at the projection.
func TestIntersectFindsEmptiness(t *testing.T) {
	var cases, missed int
	for name, f := range setFamilies {
		if f.far < 1 || f.far > 10 || f.angle > 0 || f.users*f.decades > 0 {
			continue // where the plane is itself uncertain
		}
		for seed := range uint64(*intersections / 3) {
			rng := rand.New(rand.NewPCG(seeds.Shifted(seed), 2))
			sets, x, z := f.draw(rng)
			normal := floats.ScaleTo(make([]float64, len(x)), -1, z)
			floats.Add(z, x)
			if floats.Norm(normal, 2) < 0.1 {
				continue
			}
			gap := math.Pow(10, -5*rng.Float64()) * floats.Norm(x, 2) * floats.Norm(normal, 2)
			sets = append(sets, sa.HalfSpace{Normal: Vec(normal...), Offset: floats.Dot(normal, x) - gap})
			cases++
			if got, err := projected(f.intersect(rng, sets), z); !errors.Is(err, sa.ErrInvalid) || !slices.Equal(got, z) {
				missed++
				t.Logf("%s, seed %d: got %.3g, error %v", name, seed, floats.Norm(got, 2), err)
			}
		}
	}
	seeds.AtMost(t, "taken for a set with points", missed, cases, 0.0003)
}

func TestIntersectByHand(t *testing.T) {
	half := func(offset float64, normal ...float64) sa.Projection {
		return sa.HalfSpace{Normal: Vec(normal...), Offset: offset}
	}
	tenths := slices.Repeat([]float64{0.1}, 10)
	for name, c := range map[string]struct {
		sets     []sa.Projection
		z, want  []float64
		accuracy float64
	}{
		"nothing":         {nil, []float64{3, 4}, []float64{3, 4}, 0},
		"boxes":           {[]sa.Projection{sa.Box{Upper: Vec(1, 9)}, sa.Box{Lower: Vec(0, 5)}}, []float64{3, 4}, []float64{1, 5}, 1e-13},
		"a budget":        {[]sa.Projection{sa.Box{Lower: Fill(3, 0)}, half(10, 1, 1, 1)}, []float64{14, 8, -9}, []float64{8, 2, 0}, 1e-12},
		"box and ball":    {[]sa.Projection{sa.Box{Upper: Vec(3, 9)}, sa.Ball{Radius: 5}}, []float64{30, 20}, []float64{3, 4}, 1e-12},
		"a huge point":    {[]sa.Projection{sa.Box{Upper: Vec(3, 9)}, sa.Ball{Radius: 5}}, []float64{-3e200, 4e200}, []float64{-3, 4}, 1e-11},
		"a lens":          {[]sa.Projection{sa.Ball{Center: Vec(-3, 0), Radius: 5}, sa.Ball{Center: Vec(3, 0), Radius: 5}}, []float64{1, 20}, []float64{0, 4}, 1e-12},
		"touching balls":  {[]sa.Projection{sa.Ball{Radius: 1}, sa.Ball{Center: Vec(2, 0), Radius: 1}}, []float64{3, 4}, []float64{1, 0}, 1e-6},
		"caps":            {[]sa.Projection{sa.Simplex{}, sa.Box{Upper: Fill(3, 0.5)}}, []float64{9, 0.2, 0.1}, []float64{0.5, 0.3, 0.2}, 1e-13},
		"caps that bind":  {[]sa.Projection{sa.Simplex{}, sa.Box{Upper: Vec(tenths...)}}, []float64{9, 8, 7, 6, 5, 4, 3, 2, 1, 0}, tenths, 1e-12},
		"a needle's tip":  {[]sa.Projection{half(0, 1e-6, 1), half(0, 1e-6, -1)}, []float64{3, 4}, []float64{0, 0}, 1e-13},
		"an axis":         {[]sa.Projection{half(0, 0, 1), half(0, 0, -1)}, []float64{3, 4}, []float64{3, 0}, 1e-13},
		"a set, repeated": {[]sa.Projection{sa.Ball{Radius: 1}, sa.Ball{Radius: 1}, half(5, 3, 4), half(10, 6, 8)}, []float64{3, 4}, []float64{0.6, 0.8}, 1e-13},
	} {
		t.Run(name, func(t *testing.T) {
			Near(t, Vec(Must(projected(sa.Intersect(c.sets...), c.z))...), c.accuracy, c.want...)
			for i := range c.sets {
				c.sets[i] = opaque(c.sets[i])
				got := Must(projected(sa.Intersect(c.sets...), c.z))
				Near(t, Vec(got...), max(c.accuracy, 1e-7*floats.Norm(c.z, 2)), c.want...)
				Near(t, Vec(Must(projected(c.sets[0], got))...), 1e-9, got...)
			}
		})
	}
}

func TestIntersectRefuses(t *testing.T) {
	broken := errors.New("broken")
	unit := sa.Ball{Radius: 1}
	for _, c := range []struct {
		set  sa.Projection
		kind error
		text string
	}{
		{sa.Intersect(sa.Box{Lower: Vec(0, 2)}, sa.Box{Upper: Vec(1, 1)}), sa.ErrInvalid, "coordinate 1 must be at least 2 and at most 1"},
		{sa.Intersect(sa.Simplex{}, sa.Box{Upper: Vec(0.5, 0.5-1e-12)}), sa.ErrInvalid, "is empty"},
		{sa.Intersect(sa.Simplex{}, sa.Simplex{Sum: 2}), sa.ErrInvalid, "is empty"},
		{sa.Intersect(unit, sa.Ball{Center: Vec(2+1e-10, 0), Radius: 1}), sa.ErrInvalid, "is empty"},
		{sa.Intersect(opaque(unit), opaque(sa.Box{Lower: Vec(0.8, 0.8)})), sa.ErrInvalid, "is empty"},
		{sa.Intersect(unit, nil), sa.ErrInvalid, "set 1 of the intersection is nil"},
		{sa.Intersect(unit, sa.Box{Upper: Vec(1)}), sa.ErrInvalid, "Box.Upper has length 1, want 2 (in set 1"},
		{sa.Intersect(unit, sa.ProjectionFunc(func(*mat.VecDense) error { return broken })), broken, "projection"},
	} {
		WantErr(t, c.set.Project(Vec(3, 4)), c.kind, c.text)
		WantErr(t, Second(sa.NewRobbinsMonro(nil, Vec(3, 4), sa.Config{Schedule: slow, Projection: c.set})), c.kind, c.text)
		WantErr(t, Second(sa.NewMinimizer(nil, Vec(3, 4), sa.Config{Projection: c.set})), c.kind, c.text)
		WantErr(t, Second(sa.NewRootFinder(nil, Vec(3, 4), sa.Config{Projection: c.set})), c.kind, c.text)
	}
}

// unitBall is a user's set that does not allocate.
var unitBall = sa.ProjectionFunc(func(x *mat.VecDense) error {
	floats.Scale(1/max(x.Norm(2), 1), x.RawVector().Data)
	return nil
})

// commonIntersections are cut by several of their sets when pushed outward.
func commonIntersections(dim int) map[string]sa.Projection {
	box := sa.Box{Lower: Fill(dim, 0), Upper: Fill(dim, 1.5/math.Sqrt(float64(dim)))}
	ramp := Vec(floats.Span(make([]float64, dim), 0, 2)...)
	return map[string]sa.Projection{
		"budgets":    sa.Intersect(box, sa.HalfSpace{Normal: Fill(dim, 1), Offset: 1}, sa.HalfSpace{Normal: ramp, Offset: 0.8}),
		"ball":       sa.Intersect(box, sa.Ball{Radius: 1}),
		"caps":       sa.Intersect(sa.Simplex{}, sa.Box{Upper: Fill(dim, 3/float64(dim))}),
		"users ball": sa.Intersect(box, unitBall),
	}
}

// jostled returns a process on set, and a function that pushes it at random.
func jostled(set sa.Projection, dim int) (*sa.RobbinsMonro, func()) {
	p := Must(sa.NewRobbinsMonro(func(y, _ *mat.VecDense, rng *rand.Rand) error {
		for i := range dim {
			y.SetVec(i, rng.NormFloat64())
		}
		return nil
	}, Fill(dim, 0), sa.Config{Schedule: sa.Constant(2 / math.Sqrt(float64(dim))), Projection: set, Src: Seed(1)}))
	y := Fill(dim, 0)
	return p, func() {
		Check(p.Observe(y))
		Check(p.Update(y))
	}
}

func TestIntersectInAProcess(t *testing.T) {
	const dim = 10
	for name, set := range commonIntersections(dim) {
		p, step := jostled(set, dim)
		if n := testing.AllocsPerRun(200, step); n != 0 {
			t.Errorf("%s: %v allocations a step", name, n)
		}
		saved := Must(p.MarshalBinary())
		resumed, stepResumed := jostled(set, dim)
		Check(resumed.UnmarshalBinary(saved))
		for range 20 {
			step()
			stepResumed()
		}
		if !mat.Equal(p.X(), resumed.X()) {
			t.Errorf("%s: the resumed run took another path", name)
		}
		other, _ := jostled(sa.Intersect(set, sa.Ball{Radius: 100}), dim)
		saved = Must(other.MarshalBinary())
		other, _ = jostled(sa.Intersect(set, sa.Ball{Radius: 101}), dim)
		WantErr(t, other.UnmarshalBinary(saved), sa.ErrCheckpoint, "Projection")
	}
}

func TestEveryMethodKeepsToAnIntersection(t *testing.T) {
	for _, budget := range []sa.Projection{sa.HalfSpace{Normal: Fill(3, 1), Offset: 10}, opaque(sa.HalfSpace{Normal: Fill(3, 1), Offset: 10})} {
		set, goal := sa.Intersect(sa.Box{Lower: Fill(3, 0)}, budget), []float64{9, 5, -3}
		inside := func(x []float64) {
			if floats.Min(x) < 0 || floats.Sum(x) > 10+1e-12 {
				t.Fatalf("evaluated at %v", x)
			}
		}
		cost := func(v *mat.VecDense, rng *rand.Rand) (float64, error) {
			x := v.RawVector().Data
			inside(x)
			return math.Pow(floats.Distance(x, goal, 2), 2)/2 + 0.01*rng.NormFloat64(), nil
		}
		slope := func(y, x *mat.VecDense, rng *rand.Rand) error {
			inside(x.RawVector().Data)
			for i, g := range goal {
				y.SetVec(i, x.AtVec(i)-g+0.01*rng.NormFloat64())
			}
			return nil
		}
		tuned := sa.Config{Projection: set, Src: Seed(1)}
		textbook := sa.Config{Projection: set, Src: Seed(1), Schedule: sa.Power{Gain: 1, Decay: 0.9}}
		for _, p := range []sa.Process{
			Must(sa.NewRobbinsMonro(slope, Fill(3, 9), textbook)),
			Must(sa.NewKieferWolfowitz(cost, Fill(3, 9), sa.Differences{Width: sa.Constant(0.05)}, textbook)),
			Must(sa.NewKieferWolfowitz(cost, Fill(3, 9), sa.Differences{Scheme: sa.SPSA, Width: sa.Constant(0.05)}, textbook)),
			Must(sa.NewRootFinder(slope, Fill(3, 9), tuned)),
			Must(sa.NewMinimizer(cost, Fill(3, 9), tuned)),
		} {
			Near(t, Must(sa.Run(t.Context(), p, sa.Settings{MaxEvaluations: 3000})).X, 0.2, 7, 3, 0)
		}
	}
}

func BenchmarkIntersect(b *testing.B) {
	for _, dim := range []int{10, 1000} {
		for name, set := range commonIntersections(dim) {
			b.Run(fmt.Sprintf("%s/%d", name, dim), func(b *testing.B) {
				_, step := jostled(set, dim)
				for b.Loop() {
					step()
				}
			})
		}
	}
}

func ExampleIntersect() {
	budget := sa.Intersect(
		sa.Box{Lower: mat.NewVecDense(3, nil)},
		sa.HalfSpace{Normal: mat.NewVecDense(3, []float64{1, 1, 1}), Offset: 10},
	)
	x := mat.NewVecDense(3, []float64{14, 8, -9})
	if err := budget.Project(x); err != nil {
		fmt.Println(err)
	}
	fmt.Printf("%.6g\n", x.RawVector().Data)
	// Output: [8 2 0]
}
