// Package tune finds the best setting of named parameters from noisy runs.
//
// [Run] calls a function of yours. A [Tuner] hands out settings for you to try.
// In both, a model of the whole range leads the first 200 runs, and [sa.Minimize]
// then refines its answer. A [Match] needs no measurement at all, only to be told
// which of two settings won.
//
// Errors are of the kinds that package sa defines, such as [sa.ErrInvalid].
package tune

import (
	"fmt"
	"math/rand/v2"

	"github.com/sa/sa"
	"github.com/sa/sa/internal/linalg"
)

// A Func makes one run with a setting and returns its cost. It may keep v. If
// the run crashed it returns [sa.ErrSkip], or a cost that is not finite, and the
// tuning goes on.
//
// A simulation should draw its randomness from rng, so that runs can share it.
// Everything works if it ignores rng.
type Func func(v Values, rng *rand.Rand) (float64, error)

// Config says what to tune.
type Config struct {
	// Params lists the parameters, in the order in which a Result prints them.
	Params []Param

	// Start is the setting to start from and to improve on, such as the one in use.
	// A parameter that it leaves out starts in the middle of its range or at its
	// first option, or elsewhere if Allowed refuses that.
	Start Values

	// Allowed, unless nil, says which settings may be run, such as those with
	// v["min"] <= v["max"]. It is called thousands of times, never concurrently,
	// and must always give the same answer. It cannot impose an equality between
	// real parameters: compute one of them from the others instead.
	Allowed func(v Values) bool

	// Src gives the one seed from which all randomness follows. Nil seeds at random.
	Src rand.Source

	// Maximize seeks the highest value instead of the lowest cost. It does not
	// apply to a Match, and nor do Allowed and History.
	Maximize bool

	// History holds runs made earlier, at any settings, as a warm start. They
	// do not count as runs. A parameter that one leaves out had its value in Start.
	History []Sample

	_ struct{} // literals must name their fields, so that more can be added
}

// A Sample is a run that has been made. It survives encoding/json unchanged.
type Sample struct {
	Values Values
	// Cost is what the run gave, unless it was Skipped.
	Cost    float64
	Skipped bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Settings says how [Run] works.
type Settings struct {
	// Runs is the budget, which skipped runs count against. It may be 0, for no
	// limit, if the context has a deadline, which then ends Run without an error.
	// Run ends sooner if the cost is exact and every setting has been run.
	Runs int

	// Workers is the number of runs that may be under way at once. With 0 or 1,
	// the function is never called concurrently.
	Workers int

	// Async lets each worker start its next run at once, which suits many
	// workers or runs of uneven length. The result then depends on the order in
	// which runs end. Without it, it does not even depend on Workers.
	Async bool

	// Progress, unless nil, is given the result so far after each run.
	Progress func(*Result)

	// Checkpoint, if it has a Path, saves the tuning to a file and resumes it
	// from there. Runs then counts from the very first run.
	Checkpoint sa.Checkpoint

	_ struct{} // literals must name their fields, so that more can be added
}

func drawSeed(src rand.Source) (uint64, error) {
	switch {
	case src == nil:
		return rand.Uint64(), nil
	case linalg.IsNil(src):
		return 0, invalid("Config.Src holds a nil %T", src)
	}
	return src.Uint64(), nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("tune: %w: %s", sa.ErrInvalid, fmt.Sprintf(format, args...))
}

var errUnmade = invalid("the value was not made by its constructor; call that first, also to restore a checkpoint")
