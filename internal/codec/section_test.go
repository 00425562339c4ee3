package codec

import (
	"strings"
	"testing"
)

// layout is a state with a section that may be left out, between two others.
type layout struct {
	tags  [3]string
	words [3][]float64
	extra bool
}

func (l *layout) state(c *Codec) {
	c.Section(l.tags[0], func(c *Codec) { c.Floats(l.words[0]) })
	l.extra = c.Optional(l.tags[1], l.extra, func(c *Codec) { c.Floats(l.words[1]) })
	c.Section(l.tags[2], func(c *Codec) { c.Floats(l.words[2]) })
}

func newLayout(v float64, extra bool) *layout {
	return &layout{[3]string{"first", "extra", "last"}, [3][]float64{{v}, {2 * v}, {3 * v}}, extra}
}

func TestOptionalSectionMayBeAbsent(t *testing.T) {
	for extra, want := range map[bool]float64{false: 0, true: 2} {
		data, _ := Marshal(newLayout(1, extra).state)
		got := newLayout(0, !extra)
		if err := Unmarshal(data, got.state); err != nil || got.extra != extra || got.words[1][0] != want || got.words[2][0] != 3 {
			t.Errorf("got %v: %v", got, err)
		}
	}
}

func TestSectionKeepsItsFieldsToItself(t *testing.T) {
	for want, edit := range map[string]func(*layout){
		"left over":  func(l *layout) { l.words[0] = []float64{1, 1} },
		"ends early": func(l *layout) { l.words[0] = nil },
		"unknown":    func(l *layout) { l.tags[1] = "unknown" },
	} {
		saved, got := newLayout(1, true), newLayout(0, false)
		edit(saved)
		data, _ := Marshal(saved.state)
		if err := Unmarshal(data, got.state); err == nil || !strings.Contains(err.Error(), want) || got.words[0][0] != 0 {
			t.Errorf("got %v and the error %v, want no change and %q", got, err, want)
		}
	}
}
