package main

import (
	"slices"
	"testing"
)

func TestFindsTheStrongestSetting(t *testing.T) {
	res, err := run()
	if err != nil {
		t.Fatal(err)
	}
	// The start is 35 Elo below the best, and 20,000 games resolve about 2.
	if elo(res.Best) < -2 || !slices.Equal(res.Idle, []string{"contempt"}) || res.Runs != 20000 {
		t.Errorf("%.1f Elo with\n%v", elo(res.Best), res)
	}
}
