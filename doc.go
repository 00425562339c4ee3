// Package sa finds the root or the minimum of a function that can only be
// measured with noise, by stochastic approximation.
//
// # Which call
//
// These need nothing to be tuned:
//
//   - [Minimize], for the noisy cost or reward of a simulation, with few
//     parameters or with many coupled ones.
//   - [MinimizeSubjectTo], if its constraints are measured with noise too.
//   - [FindRoot], for noisy equations, a noisy gradient or a Markov chain.
//   - [NewThreshold], for a level from trials that each give a yes or a no.
//   - [Fit], for a model of a data set, with standard errors.
//   - [NewTracker], for a root that moves.
//   - [NewMean] and [NewQuantile], to sum up a stream.
//   - Package [github.com/sa/sa/tune], for a short tuning of named
//     parameters in ranges, by tens or hundreds of runs or by games.
//
// For example:
//
//	res, err := sa.Minimize(ctx, cost, x0, sa.Config{Projection: box}, sa.Settings{MaxEvaluations: 2000})
//	res, err := sa.FindRoot(ctx, oracle, x0, sa.Config{}, sa.Settings{Tolerance: 0.01})
//
// The [Result] has an interval for each coordinate, or says why it has none. The
// interval is for the exact solution of the problem as you pose it: the minimum
// or the root of the function's mean. If the function samples a data set, that
// is the solution for those data. Only Fit's intervals are for the population
// that the data came from.
//
// # Compose a textbook method
//
// [RobbinsMonro] and [KieferWolfowitz] take their parts from a [Config]: a
// [Schedule], a [Projection], a [Transform], a matrix gain. [PolyakRuppert]
// averages any [Process], and [Run] drives it.
//
//	rm, err := sa.NewRobbinsMonro(oracle, x0, sa.Config{Schedule: sa.Power{Gain: 1, Decay: 0.6}})
//	avg, err := sa.NewPolyakRuppert(rm, sa.Averaging{})
//	res, err := sa.Run(ctx, avg, sa.Settings{MaxSteps: 10000})
//
// # Keep your own loop
//
// Construct any process with a nil function, and feed it the values yourself.
// [Report] gives the Result at any time.
//
//	err = avg.Update(measure(avg.X()))
//	res, err := sa.Report(avg, sa.Settings{})
//
// [Minimizer], [RootFinder], [Tracker], [RobbinsMonro], [KieferWolfowitz] and
// [PolyakRuppert] share these methods:
//
//   - X, Update, Observe, Estimate and Steps make a [Process], for one point at
//     a time. XTo is X without an allocation.
//   - Ask, Tell and Skip serve several points at a time. See [Query].
//   - Evaluations counts the values received or skipped, and StepCost those
//     that the next step needs.
//   - MarshalBinary and UnmarshalBinary save and restore. See [Checkpoint].
//
// # Guarantees
//
// A failed step changes nothing, and a run that blows up is an error. Given
// Config.Src, a run is the same bit for bit with any number of workers, with or
// without observers, and across a [Checkpoint], unless Config.Async is set. That
// holds for one build of a program on one model of processor. Another processor,
// GOAMD64 level or the noasm tag may round differently, and a self-tuning method
// may then take another path.
//
// In later releases a seeded textbook run keeps its path, but a self-tuning
// method may take a better one. They may add fields to structs and values to
// enumerations, but no methods to interfaces.
package sa
