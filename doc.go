// Package sa finds the root or the minimum of a function that can only be
// measured with noise, by stochastic approximation. It works at three levels.
//
// # Ask for the answer
//
// [FindRoot] and [Minimize] need a function and a start, and nothing to tune.
// The [Result] has an interval for each coordinate, or says why it has none.
//
//	res, err := sa.FindRoot(ctx, oracle, x0, sa.Config{}, sa.Settings{Tolerance: 0.01})
//	res, err := sa.Minimize(ctx, cost, x0, sa.Config{Projection: box}, sa.Settings{MaxEvaluations: 20000})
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
// Construct any process with a nil function, and feed it through Update, or
// through Ask and Tell. [Report] gives the Result at any time.
//
//	err = avg.Update(measure(avg.X()))
//	res, err := sa.Report(avg, sa.Settings{})
//
// # Guarantees
//
// A failed step changes nothing, and a run that blows up is an error. Given
// Config.Src, a run is the same bit for bit with any number of workers, with or
// without observers, and across a [Checkpoint].
//
// Later releases may add fields to structs and values to enumerations, but no
// methods to interfaces.
package sa
