package study

import (
	"cmp"
	"slices"
)

// A Job is an evaluation on a simulated machine.
type Job struct {
	Duration float64
	// Done is called when the job ends.
	Done func()
}

// Load describes how a farm was used, in simulated time.
type Load struct {
	// Wall is when the last job ended.
	Wall float64
	// Busy is the share of the machines' time that went to jobs, until the last
	// one started. After that no method could have given them work.
	Busy float64
}

// Farm runs the given number of jobs on simulated machines. Whenever a machine
// is free it calls next, which reports false if it has no job until another ends.
func Farm(machines, jobs int, next func() (Job, bool)) Load {
	type running struct {
		end  float64
		done func()
	}
	var queue []running // by end, the soonest last
	var now, work, offered float64
	for {
		for jobs > 0 && len(queue) < machines {
			job, ok := next()
			if !ok {
				break
			}
			r := running{now + job.Duration, job.Done}
			i, _ := slices.BinarySearchFunc(queue, r, func(a, b running) int { return cmp.Compare(b.end, a.end) })
			queue = slices.Insert(queue, i, r)
			jobs--
		}
		if len(queue) == 0 {
			return Load{Wall: now, Busy: work / offered}
		}
		first := queue[len(queue)-1]
		if jobs > 0 {
			work += (first.end - now) * float64(len(queue))
			offered += (first.end - now) * float64(machines)
		}
		now, queue = first.end, queue[:len(queue)-1]
		first.done()
	}
}
