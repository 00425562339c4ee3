package sa

import "gonum.org/v1/gonum/mat"

// This file holds what PolyakRuppert passes on to the process that it averages.

// Observe fills y with a fresh observation at X.
func (p *PolyakRuppert) Observe(y *mat.VecDense) error {
	if p.inner == nil {
		return errUnmade
	}
	return p.inner.Observe(y)
}

// X returns a copy of the iterate, which is not averaged.
func (p *PolyakRuppert) X() mat.Vector {
	if p.inner == nil {
		return new(mat.VecDense)
	}
	return p.inner.X()
}

// XTo copies the iterate to dst without allocating. An empty dst is resized.
func (p *PolyakRuppert) XTo(dst *mat.VecDense) error {
	if p.inner == nil {
		return errUnmade
	}
	x, err := p.iterate()
	if err != nil {
		return err
	}
	return write(dst, x)
}

// Steps returns the number of steps taken, skipped ones included.
func (p *PolyakRuppert) Steps() int {
	if p.inner == nil {
		return 0
	}
	return p.inner.Steps()
}

// Evaluations returns the number of values that the averaged process has received.
func (p *PolyakRuppert) Evaluations() int {
	if p.inner == nil {
		return 0
	}
	return p.driver.Evaluations()
}

// StepCost returns the number of evaluations that the next step needs.
func (p *PolyakRuppert) StepCost() int {
	if p.inner == nil {
		return 0
	}
	return p.driver.StepCost()
}

type askTeller interface {
	Ask() ([]Query, error)
	Tell(id int, value ...float64) error
}

func (p *PolyakRuppert) askTeller() (askTeller, error) {
	if p.inner == nil {
		return nil, errUnmade
	}
	if inner, ok := p.inner.(askTeller); ok {
		return inner, nil
	}
	return nil, invalid("%T has no Ask and Tell methods; use X and Update", p.inner)
}

// Ask is [RobbinsMonro.Ask] for the averaged process.
func (p *PolyakRuppert) Ask() ([]Query, error) {
	inner, err := p.askTeller()
	if err != nil {
		return nil, err
	}
	return inner.Ask()
}

// Tell is [RobbinsMonro.Tell] for the averaged process.
func (p *PolyakRuppert) Tell(id int, value ...float64) error {
	inner, err := p.askTeller()
	if err != nil {
		return err
	}
	return p.afterAny(func() error { return inner.Tell(id, value...) })
}

// Skip is [RobbinsMonro.Skip] for the averaged process.
func (p *PolyakRuppert) Skip(id int) error {
	if p.inner == nil {
		return errUnmade
	}
	inner, ok := p.inner.(interface{ Skip(id int) error })
	if !ok {
		return invalid("%T has no Skip method", p.inner)
	}
	return p.afterAny(func() error { return inner.Skip(id) })
}

// afterAny runs f, and averages the iterate if that took a step.
func (p *PolyakRuppert) afterAny(f func() error) error {
	before := p.Steps()
	if err := f(); err != nil || p.Steps() == before {
		return err
	}
	return p.after(nil)
}

func (p *PolyakRuppert) advance(j job) error {
	if p.base != nil && p.skip == 0 {
		return p.base.advanceInto(p.mean, j)
	}
	j.steps = 1
	return p.afterAny(func() error { return p.driver.advance(j) })
}

func (p *PolyakRuppert) lose(cause error) error { return p.driver.lose(cause) }

func (p *PolyakRuppert) describe(res *Result) { p.driver.describe(res) }

func (p *PolyakRuppert) traits() traits {
	t := p.driver.traits()
	t.intervals = true
	return t
}

func (p *PolyakRuppert) span() (from, to int) { return p.driver.span() }
