// Package sa finds the root or the minimum of a function that can only be
// measured with noise, by stochastic approximation.
//
// # Which call
//
// These need a function and a start, and nothing to tune:
//
//   - [Minimize], for a noisy cost or reward.
//   - [MinimizeSubjectTo], if its constraints are measured with noise too.
//   - [FindRoot], for noisy equations or a noisy gradient.
//   - [NewTracker], for a root that moves.
//
// The [Result] has an interval for each coordinate, or says why it has none.
//
//	res, err := sa.Minimize(ctx, cost, x0, sa.Config{Projection: box}, sa.Settings{MaxEvaluations: 2000})
//	res, err := sa.FindRoot(ctx, oracle, x0, sa.Config{}, sa.Settings{Tolerance: 0.01})
//
// [NewMean] and [NewQuantile] sum up a stream. For named parameters, integers
// and games, see package [github.com/sa/sa/tune].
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
// without observers, and across a [Checkpoint], unless Config.Async is set.
//
// In later releases a seeded textbook run keeps its path, but a self-tuning
// method may take a better one. They may add fields to structs and values to
// enumerations, but no methods to interfaces.
package sa
