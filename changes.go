package sa

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sa/sa/internal/codec"
	"github.com/sa/sa/internal/convex"
)

// This file compares a process with the one that saved a checkpoint.

// A setting may differ between the two, but the user should know if it does.
type setting struct{ name, value string }

// settingsState lists the settings, and notes those that differ as of step.
func (a *account) settingsState(c *codec.Codec, step int) {
	saved, n := slices.Clone(a.settings), len(a.settings)
	if c.Len(&n, 2); c.Reading() {
		saved = make([]setting, n)
	}
	var changes []string
	for i := range saved {
		was := &saved[i]
		c.String(&was.name)
		c.String(&was.value)
		for _, is := range a.settings {
			if is.name == was.name && is.value != was.value {
				changes = append(changes, fmt.Sprintf("%s changed from %s to %s", is.name, was.value, is.value))
			}
		}
	}
	if c.String(&a.changed); changes != nil {
		a.changed = fmt.Sprintf("at step %d, %s", step, strings.Join(changes, ", and "))
	}
}

// describePart gives the parameters of a built-in part, and the type of a user's.
func describePart[T any](part T) string {
	switch p := any(part).(type) {
	case nil:
		return "none"
	case Constant, Huber, Clip:
		return strings.TrimPrefix(fmt.Sprintf("%T(%v)", p, p), "sa.")
	case Power, Sigma, *Power, *Sigma:
		return strings.TrimLeft(fmt.Sprintf("%T", p), "*sa.") + strings.TrimPrefix(fmt.Sprintf("%+v", p), "&")
	case Kesten:
		return "Kesten{Base:" + describePart(p.Base) + "}"
	case *Kesten:
		return describePart(*p)
	}
	return fmt.Sprintf("%T", part)
}

// describeNumbers gives a few numbers in full, and identifies more.
func describeNumbers(x []float64) string {
	const few = 4
	switch {
	case x == nil:
		return "none"
	case len(x) <= few:
		return fmt.Sprint(x)
	}
	return fmt.Sprintf("[%.4g … #%s]", x[0], fingerprint(x))
}

// fingerprint identifies a vector in a few characters. Nil and zero are alike.
// Checkpoints hold it, so it must never change.
func fingerprint(x []float64) string {
	if floats.Norm(x, 1) == 0 {
		return "zero"
	}
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%b", x)))
}

func identifySet(set *convex.Set) string {
	kind, numbers := set.Identity()
	if len(numbers) > 0 {
		kind += " " + fingerprint(numbers)
	}
	return kind
}

// checkFeasible refuses a checkpoint that was saved under wider constraints.
func checkFeasible(c *codec.Codec, set *convex.Set, x []float64) {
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
