package documents

import (
	"regexp"
	"strings"
)

// The counts in the commits of the write stage that tell of a dataset's splits.
const (
	countTrainFiles     = "train_files"
	countHeldOutRemoved = "removed_from_held_out"
)

var splitName = regexp.MustCompile(`(?i)(?:^|[-_.])(train|training|test|validation|valid|val|dev|eval)(?:$|[-_.0-9])`)

// splitOf names the split of a dataset that a file's name or its nearest folders put it in, or "".
func splitOf(source string) string {
	parts := strings.Split(source, "/")
	for i := len(parts) - 1; i >= max(len(parts)-2, 0); i-- {
		if m := splitName.FindStringSubmatch(parts[i]); m != nil {
			return strings.ToLower(m[1])
		}
	}
	return ""
}

// A splitCounter counts what held-out splits lose. It relies on a source's rows standing together.
type splitCounter struct {
	task    *Task
	source  string
	heldOut bool
}

// start comes before the rows of each piece.
func (s *splitCounter) start(source string) {
	if source == s.source {
		return
	}
	split := splitOf(source)
	train := strings.HasPrefix(split, "train")
	s.source, s.heldOut = source, split != "" && !train
	if train {
		s.task.Count(countTrainFiles, 1)
	}
}

func (s *splitCounter) add(keep bool) {
	if s.heldOut && !keep {
		s.task.Count(countHeldOutRemoved, 1)
		s.task.Note(countHeldOutRemoved, s.source)
	}
}

// HeldOutLoss returns how many documents were removed from validation and test files that were
// read together with training files, and the first such file.
func (y *Tally) HeldOutLoss() (removed int64, source string) {
	written := y.stages[WriteStage]
	if written.counts[countTrainFiles] == 0 {
		return 0, ""
	}
	return written.counts[countHeldOutRemoved], written.notes[countHeldOutRemoved]
}
