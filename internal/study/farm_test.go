package study

import "testing"

func TestFarm(t *testing.T) {
	// Rounds of a short and a long job on two machines: 4 of every 6 units are used.
	out, started := 0, 0
	load := Farm(2, 6, func() (Job, bool) {
		if started%2 == 0 && out > 0 {
			return Job{}, false
		}
		out++
		started++
		return Job{Duration: float64(1 + started%2*2), Done: func() { out-- }}, true
	})
	if want := (Load{Wall: 9, Busy: 4.0 / 6}); load != want || out != 0 {
		t.Errorf("got %+v with %d out, want %+v", load, out, want)
	}
}
