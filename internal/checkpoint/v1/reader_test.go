package v1

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
)

func TestReaderKeepsItsFirstError(t *testing.T) {
	for _, c := range []struct {
		word uint64
		read func(*reader)
		want string
	}{
		{2, func(r *reader) { r.Bool() }, "holds 2, outside [0, 1]"},
		{math.MaxUint64, func(r *reader) { r.Count() }, "holds -1"},
		{math.Float64bits(math.NaN()), func(r *reader) { r.Finite(1) }, "not finite"},
		{math.MaxUint64, func(r *reader) { r.Bytes() }, "ends early"},
		{0, func(r *reader) { r.Skip(3) }, "ends early"},
		{0, func(r *reader) { r.Match("method", "SPSA") }, `saved with method "", but this process has "SPSA"`},
	} {
		r := newReader(binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, c.word), 5))
		c.read(r)
		if n, x := r.Int(3, 9), r.Floats(2); r.OK() || n != 3 || len(x) != 2 {
			t.Errorf("after an error it read %d and %v, want 3 and two numbers", n, x)
		}
		if err := r.End(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("the error is %v, want one with %q", err, c.want)
		}
	}
}
