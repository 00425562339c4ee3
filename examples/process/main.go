// Process tunes a real child process by its real timings, in about ten seconds.
//
// The child is this program again. It compresses a log and writes it to a pipe. The
// cost is the time that it takes, plus that of sending its output over a slow link.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/sa/sa"
	"github.com/sa/sa/tune"
)

const bytesPerMillisecond = 12500 // 100 Mbit/s

var codec = tune.Choice("codec", "gzip", "lzw", "none")

// measure runs the child once, and returns the cost in milliseconds.
func measure(ctx context.Context, program string, v tune.Values) (float64, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	child := exec.CommandContext(ctx, program, "child", codec.Option(v), strconv.Itoa(int(v["level"])), strconv.Itoa(int(v["buffer"])))
	began := time.Now()
	output, err := child.Output()
	if err != nil {
		return 0, fmt.Errorf("%w: %w", sa.ErrSkip, err) // it crashed or hung: go on without this run
	}
	return time.Since(began).Seconds()*1000 + float64(len(output))/bytesPerMillisecond, nil
}

func run(ctx context.Context, runs int) (*tune.Result, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cost := func(v tune.Values, _ *rand.Rand) (float64, error) { return measure(ctx, program, v) }
	return tune.Run(ctx, cost, tune.Config{
		Params: []tune.Param{codec, tune.Int("level", 1, 9), tune.LogInt("buffer", 64, 1<<20).Step(64)},
		Start:  tune.Values{"level": 9, "buffer": 256}, // with gzip, the first option
	}, tune.Settings{Runs: runs})
}

func main() {
	runs := flag.Int("runs", 40, "how many times to run the child")
	flag.Parse()
	if flag.Arg(0) == "child" {
		if err := child(os.Stdout, flag.Args()[1:]); err != nil {
			log.Fatal(err)
		}
		return
	}
	res, err := run(context.Background(), *runs)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res)
}
