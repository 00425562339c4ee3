package conformance

import (
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sa/sa"
	. "github.com/sa/sa/internal/satest"
)

// A value that no constructor made is the usual target of UnmarshalBinary.
func TestZeroValuesRefuseWork(t *testing.T) {
	saved := Must(Must(sa.NewRootFinder(nil, Vec(1), sa.Config{})).MarshalBinary())
	arguments := map[reflect.Type]reflect.Value{
		reflect.TypeFor[[]byte]():        reflect.ValueOf(saved),
		reflect.TypeFor[mat.Vector]():    reflect.ValueOf(Vec(1)),
		reflect.TypeFor[*mat.VecDense](): reflect.ValueOf(Vec(1)),
	}
	for _, p := range []sa.Stateful{new(sa.RobbinsMonro), new(sa.KieferWolfowitz), new(sa.PolyakRuppert), new(sa.RootFinder), new(sa.Minimizer), new(sa.Stream), new(sa.Tracker), new(sa.Autocorrelated)} {
		v := reflect.ValueOf(p)
		for i := range v.NumMethod() {
			t.Run(v.Type().String()+"."+v.Type().Method(i).Name, func(t *testing.T) {
				f := v.Method(i).Type()
				var in []reflect.Value
				for k := range f.NumIn() {
					if arg, ok := arguments[f.In(k)]; ok {
						in = append(in, arg)
					} else if !f.IsVariadic() || k < f.NumIn()-1 {
						in = append(in, reflect.Zero(f.In(k)))
					}
				}
				out := v.Method(i).Call(in)
				if last := out[len(out)-1]; last.Type() == reflect.TypeFor[error]() {
					err, _ := last.Interface().(error)
					WantErr(t, err, sa.ErrInvalid, "constructor")
				}
			})
		}
	}
}

// Programs may compare these, so a field that is added must be comparable.
var _, _, _, _ = map[sa.Result]int{}, map[sa.Tuning]int{}, map[sa.Query]int{}, map[sa.Checkpoint]int{}
