package sanats

import (
	"math/rand/v2"
	"reflect"

	"github.com/sa/sa/internal/stream"
)

// handOver gives the rest of rng's stream to a worker, and returns the word from
// which the worker replays it. rng goes on with a new stream, or a later call
// and any local draw would repeat the worker's numbers.
//
// A generator that package sa did not make has nothing to hand over: the word
// then only seeds the worker's stream, which is unrelated to it.
func handOver(rng *rand.Rand) uint64 {
	word := rng.Uint64()
	if src := streamBehind(rng); src != nil {
		src.Seek(word, stream.Repeat, 0)
	}
	return word
}

// streamBehind returns rng's source if package sa made it, and otherwise nil.
// It takes reflection, since a rand.Rand has no method that returns its source.
func streamBehind(rng *rand.Rand) *stream.Source {
	for _, field := range reflect.ValueOf(rng).Elem().Fields() {
		if field.Type() != reflect.TypeFor[rand.Source]() || field.IsNil() {
			continue
		}
		switch src := field.Elem(); src.Type() {
		case reflect.TypeFor[*stream.Source]():
			return (*stream.Source)(src.UnsafePointer())
		case reflect.TypeFor[*rand.Rand](): // as after rand.New(rng)
			return streamBehind((*rand.Rand)(src.UnsafePointer()))
		}
	}
	return nil
}
