package board

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

// scoring returns a board on which the method has the given scores, and the rival 1.
func scoring(scores ...float64) Board {
	return Board{Method: "Ours", Rival: "Theirs", Score: "error", Cases: func(seed uint64, _ float64) (cases []Case) {
		for i, s := range scores {
			cases = append(cases, Case{
				ID:     fmt.Sprint(seed, "/", i),
				Groups: []string{[]string{"even", "odd"}[i%2]},
				Method: func() Outcome { return Outcome{Score: s, Start: i == 0, Worse: i > 1, Interval: i%2 == 0, Cover: 0.5} },
				Rival:  func() Outcome { return Outcome{Score: 1} },
			})
		}
		return cases
	}}
}

func output(b Board, args ...string) string {
	var out strings.Builder
	if err := b.command(flag.NewFlagSet("", flag.ContinueOnError), args, &out); err != nil {
		return err.Error()
	}
	return out.String()
}

func TestRevisionsAreComparedRunByRun(t *testing.T) {
	file := filepath.Join(t.TempDir(), "before.json")
	for _, c := range []struct{ got, want string }{
		{output(scoring(0, 10, 2, 20), "-save", file), "| even | 2 | 1.00 | 2.00 | 1.00 | +0.000 ± 1.000 | 50.0% | 50.0% | 100.0% | 50.0% |\n"},
		// The scores are far apart, but each has moved by the same amount.
		{output(scoring(-1, 9, 1, 19), "-against", file), "| 25.0% | 50.0% | 50.0% | 50.0% | -1.000 ± 0.000 |\n"},
		{output(scoring(0, 13, 2, 20), "-against", file, "-worst", "1"), "13.00 against 10.00: 1000/1"},
		{output(scoring(0, 10, 2, 20), "-only", "odd"), "| All | 2 | 15.00 |"},
		{output(scoring(0), "-against", file, "-seed", "1"), "none of these cases"},
		{output(scoring(math.NaN())), "not both finite"},
	} {
		if !strings.Contains(c.got, c.want) {
			t.Errorf("got\n%s\nwant it to hold %q", c.got, c.want)
		}
	}
}
