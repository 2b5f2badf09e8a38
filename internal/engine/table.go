package engine

import (
	"fmt"
	"slices"
)

// A table is a kind's stages, with what follows from them.
type table struct {
	stages []*stage
	byName map[string]*stage
	routes map[Port]*route
}

type stage struct {
	Stage
	number   int
	last     bool
	sections int
	// spentBy is the stage whose tasks delete this one's files, or nil if they stay to the
	// end. With spentByOwn, each task deletes the file of its own index, and else its share.
	spentBy    *stage
	spentByOwn bool
}

// A route places a channel in the files of the stage that writes it.
type route struct {
	Output
	stage *stage
	first int // section
	// relay is set if another stage combines the channel's sections.
	relay *relay
}

// copiesSection is the section of every file that lists the task's copies.
const copiesSection = 0

func newTable(stages []Stage, remote bool) *table {
	t := &table{byName: map[string]*stage{}, routes: map[Port]*route{}}
	for _, s := range stages {
		added := t.add(s)
		for _, output := range added.Writes {
			if r := t.routes[output.port]; remote && wantsRelay(r) {
				t.addRelay(r)
			}
		}
	}
	t.stages[len(t.stages)-1].last = true
	for _, s := range t.stages {
		t.planDeletion(s)
	}
	return t
}

// add appends a stage. Channels that no earlier stage writes are empty, so a kind may leave
// out a stage without changing its readers.
func (t *table) add(declared Stage) *stage {
	s := &stage{Stage: declared, number: len(t.stages), sections: copiesSection + 1}
	if t.byName[s.Name] != nil || s.Tasks < 1 {
		panic(fmt.Sprintf("stage %s is declared twice, or has no tasks", s.Name))
	}
	s.Reads = slices.Clone(s.Reads)
	for _, port := range declared.Reads {
		if r := t.routes[port]; r != nil && r.relay != nil {
			s.Reads = append(s.Reads, r.relay.output.port)
		}
	}
	for _, output := range s.Writes {
		if t.routes[output.port] != nil {
			panic(fmt.Sprintf("channel %s has two writers", output.port.name()))
		}
		t.routes[output.port] = &route{Output: output, stage: s, first: s.sections}
		s.sections += output.sections
	}
	t.stages = append(t.stages, s)
	t.byName[s.Name] = s
	return s
}

// readsFrom reports whether any of the ports is written by the given stage.
func (t *table) readsFrom(ports []Port, writer *stage) bool {
	return slices.ContainsFunc(ports, func(port Port) bool {
		r := t.routes[port]
		return r != nil && r.stage == writer
	})
}

// planDeletion finds the first stage that runs when nothing will read a stage's large files
// again. Small files stay, since they make repairs short.
func (t *table) planDeletion(s *stage) {
	if !slices.ContainsFunc(s.Writes, func(o Output) bool { return o.large }) {
		return
	}
	for _, reader := range slices.Backward(t.stages[s.number+1:]) {
		switch {
		case t.readsFrom(reader.Reads, s):
			if !reader.last {
				s.spentBy = t.stages[reader.number+1]
			}
			return
		case t.readsFrom(reader.ReadsOwn, s):
			s.spentBy = reader
			s.spentByOwn = true
			return
		}
	}
}
