package main

import (
	_ "embed"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sa/sa/internal/study/board"
	"github.com/sa/sa/internal/study/tuning"
)

// tpeCSV is the output of tunepeers.
//
//go:embed tpe.csv
var tpeCSV string

// methods names the columns of a cell.
var methods = [...]string{"tune", "TPE", "Random search"}

// cell holds each method's scores on the tasks of a family and a budget.
type cell [len(methods)][]float64

// percent returns a quantile of the percentages above the optimum.
func percent(p float64, scores []float64) float64 {
	return math.Pow(10, stat.Quantile(p, stat.LinInterp, slices.Sorted(slices.Values(scores)), nil))
}

func (c cell) String() string {
	var parts []string
	for _, scores := range c {
		if scores == nil {
			parts = append(parts, "–")
		} else {
			parts = append(parts, fmt.Sprintf("%.1f / %.0f", percent(0.5, scores), percent(0.9, scores)))
		}
	}
	return strings.Join(parts, "; ")
}

// readCells returns the cells by the part of the tasks' IDs before the number.
func readCells(path string) (map[string]cell, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var records []struct {
		ID            string
		Method, Rival board.Outcome
	}
	if err := json.Unmarshal(data, &records); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	rows, err := csv.NewReader(strings.NewReader(tpeCSV)).ReadAll()
	if err != nil {
		return nil, err
	}
	tpe := map[string]float64{}
	for _, row := range rows {
		if tpe[row[0]], err = strconv.ParseFloat(row[1], 64); err != nil {
			return nil, err
		}
	}
	cells := map[string]cell{}
	for _, r := range records {
		key := r.ID[:strings.LastIndex(r.ID, "/")+1]
		c := cells[key]
		c[0], c[2] = append(c[0], r.Method.Score), append(c[2], r.Rival.Score)
		if cost, ok := tpe[r.ID]; ok {
			c[1] = append(c[1], score(cost))
		}
		cells[key] = c
	}
	return cells, nil
}

// report prints a row for each family, and draws the first if figure names a file.
func report(path, figure string) error {
	cells, err := readCells(path)
	if err != nil {
		return err
	}
	fmt.Printf("Percent above the optimum, median / 90th percentile: %s.\n\n| ", strings.Join(methods[:], "; "))
	for _, runs := range tuning.Budgets {
		fmt.Printf("| %d runs ", runs)
	}
	fmt.Printf("|\n%s|\n", strings.Repeat("|---", 1+len(tuning.Budgets)))
	var rows [][]cell
	for _, f := range tuning.Families {
		var row []cell
		fmt.Printf("| %s ", f.Name)
		for _, runs := range tuning.Budgets {
			c := cells[fmt.Sprintf("%s/%d/", f.Name, runs)]
			row = append(row, c)
			fmt.Printf("| %v ", c)
		}
		fmt.Println("|")
		rows = append(rows, row)
	}
	if figure == "" {
		return nil
	}
	return draw(rows[0], figure)
}
