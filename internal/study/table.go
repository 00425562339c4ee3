package study

import (
	"fmt"
	"log"
	"math"
	"strings"
)

// Header prints a title and the head of a Markdown table.
func Header(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	Row(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

// Row prints a row of a Markdown table.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// String gives the mean and its standard error.
func (m Mean) String() string {
	if math.IsNaN(m.Value) {
		return "–"
	}
	if m.Value >= 100 {
		return fmt.Sprintf("%.2g", m.Value)
	}
	return fmt.Sprintf("%.2f ± %.2f", m.Value, m.StdErr)
}

// Percent formats a fraction.
func Percent(f float64) string {
	if math.IsNaN(f) {
		return "–"
	}
	return fmt.Sprintf("%.1f%%", 100*f)
}

// Must ends a study command on an error.
func Must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
