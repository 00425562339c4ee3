package board

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// table returns a Markdown table with a row for each group, and one for all.
func (b Board) table(records []record, earlier map[string]*record) string {
	head := []string{"", "Runs", b.Method, "90th percentile", b.Rival, "Difference", "Start", "Worse", "Interval", "Cover"}
	if earlier != nil {
		head = append(head, "Change")
	}
	text := fmt.Sprintf("Mean %s; lower is better. Differences are paired, ± a standard error.\n\n", b.Score)
	text += line(head) + strings.Repeat("|---", len(head)) + "|\n"
	for _, group := range groups(records) {
		members := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return !slices.Contains(r.Groups, group) })
		text += line(row(group, members, earlier))
	}
	return text + line(row("All", records, earlier))
}

func line(cells []string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

// groups lists every case's first group, then every case's second, and so on.
func groups(records []record) (names []string) {
	for k, more := 0, true; more; k++ {
		more = false
		for _, r := range records {
			if k >= len(r.Groups) {
				continue
			}
			more = true
			if !slices.Contains(names, r.Groups[k]) {
				names = append(names, r.Groups[k])
			}
		}
	}
	return names
}

func row(name string, records []record, earlier map[string]*record) []string {
	var scores, rivals, differences, changes []float64
	var start, worse, intervals, covered float64
	for _, r := range records {
		m := r.Method
		scores, rivals = append(scores, m.Score), append(rivals, r.Rival.Score)
		differences = append(differences, m.Score-r.Rival.Score)
		if old := earlier[r.ID]; old != nil {
			changes = append(changes, m.Score-old.Method.Score)
		}
		if m.Start {
			start++
		}
		if m.Worse {
			worse++
		}
		if m.Interval {
			intervals++
			covered += m.Cover
		}
	}
	slices.Sort(scores)
	n := float64(len(records))
	cells := []string{
		name, fmt.Sprint(len(records)),
		number(stat.Mean(scores, nil)), number(stat.Quantile(0.9, stat.Empirical, scores, nil)),
		number(stat.Mean(rivals, nil)), paired(differences),
		percent(start / n), percent(worse / n), percent(intervals / n), percent(covered / intervals),
	}
	if earlier != nil {
		cells = append(cells, paired(changes))
	}
	return cells
}

func number(v float64) string { return fmt.Sprintf("%.2f", v) }

func percent(share float64) string {
	if math.IsNaN(share) {
		return "–"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

// paired gives the mean of the differences and its standard error.
func paired(differences []float64) string {
	if len(differences) < 2 {
		return "–"
	}
	mean, sd := stat.MeanStdDev(differences, nil)
	return fmt.Sprintf("%+.3f ± %.3f", mean, stat.StdErr(sd, float64(len(differences))))
}

// losses lists the n runs that are farthest behind the earlier revision, or
// behind the rival where there is none.
func losses(records []record, earlier map[string]*record, n int) (text string) {
	other := func(r record) float64 {
		if old := earlier[r.ID]; old != nil {
			return old.Method.Score
		}
		return r.Rival.Score
	}
	sorted := slices.SortedStableFunc(slices.Values(records), func(a, b record) int {
		return cmp.Compare(other(a)-a.Method.Score, other(b)-b.Method.Score)
	})
	for _, r := range sorted[:min(max(n, 0), len(sorted))] {
		text += fmt.Sprintf("%.2f against %.2f: %s %q\n", r.Method.Score, other(r), r.ID, r.Groups)
	}
	return text
}
