// Package board runs a scoreboard: a method and its simplest rival on generated
// problems, scored by family, and compared run by run with another revision.
package board

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// reportSeed generates the problems behind the published figures. Thresholds
// are chosen on smaller seeds.
const reportSeed = 1000

// Board describes a scoreboard.
type Board struct {
	// Method and Rival name the two solvers, and Score says what is scored.
	Method, Rival, Score string
	// Cases generates the problems of a seed. Size is 1 for the whole board, and
	// the cases of a smaller size are among those of a larger.
	Cases func(seed uint64, size float64) []Case
}

// Case is one problem with its budget.
type Case struct {
	// ID is unique, holds the seed, and is the same in every revision.
	ID string
	// Groups names the rows that the case counts in, such as its family, its
	// band of dimension and its budget.
	Groups []string
	// Method and Rival solve it. They may be called at the same time as those of
	// other cases.
	Method, Rival func() Outcome
}

// Outcome is how one run ended.
type Outcome struct {
	// Score is finite, and lower is better. It is usually the log10 of an error.
	Score float64
	// Start says that the run returned its start, and Worse that it ended at a
	// worse point.
	Start, Worse bool
	// Interval says that it gave an interval. Cover is then the share of the
	// coordinates that are covered.
	Interval bool
	Cover    float64
}

// record holds the outcomes of a case.
type record struct {
	ID            string
	Groups        []string
	Method, Rival Outcome
}

// Main runs the board as a command. The caller may define flags of its own first.
func Main(b Board) {
	if err := b.command(flag.CommandLine, os.Args[1:], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func (b Board) command(flags *flag.FlagSet, args []string, w io.Writer) error {
	var (
		seed    = flags.Uint64("seed", reportSeed, "the seed of the problems; use a smaller one while choosing thresholds")
		size    = flags.Float64("size", 1, "the number of problems, relative to the whole board")
		only    = flags.String("only", "", "run only the cases whose ID and groups match this `regexp`")
		save    = flags.String("save", "", "write every outcome to this `file`")
		against = flags.String("against", "", "compare with the outcomes that another revision saved in this `file`")
		worst   = flags.Int("worst", 0, "list this many of the runs that lose by most")
	)
	if err := flags.Parse(args); err != nil {
		return err
	}
	wanted, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	earlier, err := load(*against)
	if err != nil {
		return fmt.Errorf("-against: %w", err)
	}
	cases := slices.DeleteFunc(b.Cases(*seed, *size), func(c Case) bool {
		return !wanted.MatchString(fmt.Sprint(c.ID, " ", c.Groups))
	})
	if len(cases) == 0 {
		return fmt.Errorf("no case of size %v matches %q", *size, *only)
	}
	if earlier != nil && !slices.ContainsFunc(cases, func(c Case) bool { return earlier[c.ID] != nil }) {
		return fmt.Errorf("-against: %s has none of these cases; was it saved with another -seed?", *against)
	}
	records := run(cases, earlier)
	for _, r := range records {
		if sum := r.Method.Score + r.Rival.Score; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fmt.Errorf("%s: the scores are %v and %v, which are not both finite", r.ID, r.Method.Score, r.Rival.Score)
		}
	}
	if _, err := io.WriteString(w, b.table(records, earlier)+losses(records, earlier, *worst)); err != nil {
		return err
	}
	return store(*save, records)
}

// run solves the cases on every core. The rival is the same in every revision,
// so its earlier outcomes stand.
func run(cases []Case, earlier map[string]*record) []record {
	records := make([]record, len(cases))
	var taken atomic.Int64
	var wg sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := int(taken.Add(1)) - 1; i < len(cases); i = int(taken.Add(1)) - 1 {
				c := cases[i]
				records[i] = record{ID: c.ID, Groups: c.Groups, Method: c.Method()}
				if old := earlier[c.ID]; old != nil {
					records[i].Rival = old.Rival
				} else {
					records[i].Rival = c.Rival()
				}
			}
		}()
	}
	wg.Wait()
	return records
}

// load returns the saved records by ID, or nil if there is no path.
func load(path string) (map[string]*record, error) {
	if path == "" {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var records []*record
	if err := json.Unmarshal(data, &records); err != nil {
		return nil, err
	}
	byID := make(map[string]*record)
	for _, r := range records {
		byID[r.ID] = r
	}
	return byID, nil
}

func store(path string, records []record) error {
	if path == "" {
		return nil
	}
	data, err := json.Marshal(records)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
