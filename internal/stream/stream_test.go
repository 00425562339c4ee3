package stream

import "testing"

func TestReplay(t *testing.T) {
	var s Source
	for position := range uint64(100) {
		s.Seek(42, Evaluation, position)
		first := s.Uint64()
		if r := Replay(first); r.Uint64() != first || r.Uint64() != s.Uint64() {
			t.Fatalf("the stream at %d is not replayed", position)
		}
	}
}
