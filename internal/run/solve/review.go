package solve

import (
	"fmt"
	"slices"

	"github.com/saddle-solver/saddle/internal/input/geom"
	"github.com/saddle-solver/saddle/internal/model"
	"github.com/saddle-solver/saddle/internal/solver/discrete"
)

// mostAlike limits the warnings of one kind.
const mostAlike = 10

// Review returns warnings about parts of a problem that cannot do what their author meant. It is collective.
func Review(p *discrete.Problem) ([]string, error) {
	conditions, err := idleConditions(p)
	if err != nil {
		return nil, err
	}
	if more := len(conditions) - mostAlike; more > 0 {
		conditions = append(conditions[:mostAlike], fmt.Sprintf("boundary: %d more conditions have no effect", more))
	}
	places, err := idlePlaces(p)
	if err != nil {
		return nil, err
	}
	locks, err := locking(p)
	return slices.Concat(conditions, places, locks), err
}

// isFreeOn reports whether Dirichlet conditions leave some component free at one of some nodes.
func isFreeOn(p *discrete.Problem, slots []int32, components [3]bool) bool {
	for component, fixed := range p.Fixed {
		for i := 0; components[component] && i < len(slots); i++ {
			if _, found := slices.BinarySearch(fixed, slots[i]); !found {
				return true
			}
		}
	}
	return false
}

// slotSet has a bit for each slot. Its zero value is empty.
type slotSet []uint64

func (s *slotSet) add(slots []int32, length int) {
	if *s == nil {
		*s = make(slotSet, length/64+1)
	}
	for _, slot := range slots {
		(*s)[slot/64] |= 1 << (slot % 64)
	}
}

func (s *slotSet) hasAll(slots []int32) bool {
	return !slices.ContainsFunc(slots, func(slot int32) bool { return *s == nil || (*s)[slot/64]>>(slot%64)&1 == 0 })
}

// idleConditions finds the boundaries of entries on which other entries win at every node.
func idleConditions(p *discrete.Problem) (warnings []string, err error) {
	type part struct {
		model.Condition
		name string
	}
	var parts []part
	var acts []float64
	slotsOf, claimed := map[string][]int32{}, [3]slotSet{}
	for _, c := range slices.Backward(p.Model.Notes.Conditions) {
		for _, name := range slices.Backward(c.On.List) {
			slots, known := slotsOf[name]
			if !known {
				slots, err = p.Domain.BoundarySlots(geom.Names{Key: c.On.Key, List: []string{name}})
				if err != nil {
					return nil, err
				}
				slotsOf[name] = slots
			}
			effective := !c.Dirichlet && isFreeOn(p, slots, c.Components)
			for component, later := range claimed {
				effective = effective || c.Dirichlet && c.Components[component] && !later.hasAll(slots)
			}
			parts, acts = append(parts, part{c, name}), append(acts, 0)
			if effective {
				acts[len(acts)-1] = 1
			}
		}
		for component := range claimed {
			for i := 0; c.Dirichlet && c.Components[component] && i < len(c.On.List); i++ {
				claimed[component].add(slotsOf[c.On.List[i]], p.Space.Len)
			}
		}
	}
	if acts == nil {
		return nil, nil
	}
	for i, sum := range slices.Backward(p.Space.Sum(acts...)) {
		cause := "a Dirichlet condition holds all its nodes, and wins over a flux"
		if parts[i].Dirichlet {
			cause = "later entries give other Dirichlet values to all its nodes"
		}
		if sum == 0 {
			warnings = append(warnings, fmt.Sprintf("%s: the condition has no effect on %q, since %s", parts[i].On.Key, parts[i].name, cause))
		}
	}
	return warnings, nil
}

// idlePlaces finds a control or an observation that has only nodes with Dirichlet values.
func idlePlaces(p *discrete.Problem) (warnings []string, err error) {
	const cause = "a Dirichlet condition sets the state at all its nodes"
	every, control := [3]bool{true, true, true}, p.Model.Control
	isIdle := func(slots []int32) bool {
		free := 0.0
		if isFreeOn(p, slots, every) {
			free = 1
		}
		return p.Space.Max(free)[0] == 0
	}
	onBoundary := func(subject string, on *geom.Names) {
		for i := 0; on != nil && err == nil && i < len(on.List); i++ {
			var slots []int32
			slots, err = p.Domain.BoundarySlots(geom.Names{Key: on.Key, List: on.List[i : i+1]})
			if err == nil && isIdle(slots) {
				warnings = append(warnings, fmt.Sprintf("%s: the %s has no effect on %q, since %s", on.Key, subject, on.List[i], cause))
			}
		}
	}
	onBoundary("control", control.On)
	if control.Region != nil && err == nil {
		// Among more nodes than are fixed, one is free.
		var slots []int32
		for slot, weight := range p.Controlled.Lumped {
			if weight > 0 && len(slots) <= len(p.Fixed[0]) {
				slots = append(slots, int32(slot))
			}
		}
		if isIdle(slots) {
			warnings = append(warnings, fmt.Sprintf("%s: the control has no effect, since %s", control.Region.Key, cause))
		}
	}
	for _, o := range p.Model.Observations {
		onBoundary("observation", o.On)
	}
	return warnings, err
}
