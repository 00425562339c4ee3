package codec

import (
	"fmt"
	"strings"
)

// Label is a part of a checkpoint that never changes. It holds lines of text,
// and the checkpoint opens only under the same lines.
type Label string

// MarshalBinary returns the text.
func (l Label) MarshalBinary() ([]byte, error) { return []byte(l), nil }

// UnmarshalBinary returns an error that names the first line to differ, if any.
func (l Label) UnmarshalBinary(data []byte) error {
	if string(data) == string(l) {
		return nil
	}
	const end = "\nnothing"
	was, is := strings.Split(string(data)+end, "\n"), strings.Split(string(l)+end, "\n")
	i := 0
	for i < min(len(was), len(is))-1 && was[i] == is[i] {
		i++
	}
	return fmt.Errorf("it was saved with %.80s where there is now %s", was[i], is[i])
}
