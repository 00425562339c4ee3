// Package resume saves and restores a process, and compares it with the one that
// saved the checkpoint.
package resume

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
	"github.com/sa/sa/internal/fail"
)

// A Setting may differ between the two, but the user should know if it does.
type Setting struct{ Name, Value string }

// Settings holds the settings of a process.
type Settings struct {
	List []Setting
	// Changed says how they differed from those of a checkpoint, and when.
	Changed string
}

// Add appends a setting.
func (s *Settings) Add(name, value string) { s.List = append(s.List, Setting{name, value}) }

// State lists the settings, and notes those that differ as of step.
func (s *Settings) State(c *codec.Codec, step int) {
	saved, n := slices.Clone(s.List), len(s.List)
	c.Len(&n, 2)
	if c.Reading() {
		saved = make([]Setting, n)
	}
	var changes []string
	for i := range saved {
		was := &saved[i]
		c.String(&was.Name)
		c.String(&was.Value)
		for _, is := range s.List {
			if is.Name == was.Name && is.Value != was.Value {
				changes = append(changes, fmt.Sprintf("%s changed from %s to %s", is.Name, was.Value, is.Value))
			}
		}
	}
	c.String(&s.Changed)
	if changes != nil {
		s.Changed = fmt.Sprintf("at step %d, %s", step, strings.Join(changes, ", and "))
	}
}

// Numbers gives a few numbers in full, and identifies more.
func Numbers(x []float64) string {
	const few = 4
	switch {
	case x == nil:
		return "none"
	case len(x) <= few:
		return fmt.Sprint(x)
	}
	return fmt.Sprintf("[%.4g … #%s]", x[0], Fingerprint(x))
}

// Fingerprint identifies a vector in a few characters. Nil and zero are alike.
// Checkpoints hold it, so it must never change.
func Fingerprint(x []float64) string {
	if floats.Norm(x, 1) == 0 {
		return "zero"
	}
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%b", x)))
}

// Set identifies a convex set.
func Set(set *convex.Set) string {
	kind, numbers := set.Identity()
	if len(numbers) > 0 {
		kind += " " + Fingerprint(numbers)
	}
	return kind
}

// CheckFeasible refuses a checkpoint that was saved under wider constraints.
func CheckFeasible(c *codec.Codec, set *convex.Set, x []float64) {
	const rounding = 1e-9
	if !c.Reading() || !c.OK() {
		return
	}
	p := slices.Clone(x)
	set.Project(p)
	if err := set.Err(); err != nil {
		c.Fail("the projection failed: %w", err)
	}
	if floats.Distance(p, x, 2) > rounding*floats.Norm(x, 2) {
		c.Fail("its iterate is outside this process's Projection")
	}
}

// Save returns a checkpoint of the fields that state lists.
func Save(state func(*codec.Codec)) ([]byte, error) {
	data, err := codec.Marshal(state)
	return data, fail.Checkpoint(err)
}

// Restore sets the fields that state lists. On error they are as they were.
func Restore(data []byte, state func(*codec.Codec)) error {
	return fail.Checkpoint(codec.Unmarshal(data, state))
}
