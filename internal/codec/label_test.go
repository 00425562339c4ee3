package codec

import (
	"strings"
	"testing"
)

func TestLabelNamesTheFirstDifference(t *testing.T) {
	const now = Label("a\nb")
	if saved, _ := now.MarshalBinary(); now.UnmarshalBinary(saved) != nil {
		t.Error("it refuses its own text")
	}
	for saved, want := range map[string]string{
		"a\nc":    "with c where there is now b",
		"a":       "with nothing where there is now b",
		"a\nb\nc": "with c where there is now nothing",
	} {
		if err := now.UnmarshalBinary([]byte(saved)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", saved, err, want)
		}
	}
}
