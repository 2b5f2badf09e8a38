package documents

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
)

// checkRead fails, once the first stage has ended, if the job has not read what the user meant.
func (t *Task) checkRead(commits []*engine.Commit) (err error) {
	sum := addUp(commits)
	if sum.counts[countDocuments] == 0 {
		err = t.whyNothingRead(sum)
	} else {
		err = t.checkFields(commits, sum)
	}
	if err != nil {
		return &HopelessError{err}
	}
	return nil
}

// whyNothingRead returns nil for an input that was read, and holds no documents.
func (t *Task) whyNothingRead(sum stageSum) error {
	if n := sum.counts[countRejected]; n > 0 {
		return fmt.Errorf("every record was rejected (%d), so there is no result; the first is in %s", n, sum.notes[countRejected])
	}
	unread := map[string]int64{}
	var files int64
	for name, n := range sum.counts {
		if what, ok := strings.CutPrefix(name, skippedPrefix); ok && strings.HasSuffix(what, " files") {
			unread[what] = n
			files += n
		}
	}
	if files > 0 && files >= t.Plan.Objects {
		return fmt.Errorf("no file could be read: %s. Convert them to a format that minwise reads, such as JSON Lines, "+
			"or pass --input-format or --encoding if they are text", whyNoDocuments(unread))
	}
	return nil
}

// checkFields fails if a field that the user asked for is in no record at all.
func (t *Task) checkFields(commits []*engine.Commit, sum stageSum) error {
	var present []string
	for _, c := range commits {
		if len(present) == 0 && c.Detail != nil {
			if err := json.Unmarshal(c.Detail, &present); err != nil {
				return err
			}
		}
	}
	inNone := func(lacking, field string) bool {
		return sum.counts[lacking] == sum.counts[countDocuments] && !slices.Contains(present, field)
	}
	switch {
	case inNone(countNoText, t.textFields()):
		return corpus.NoField("text-field", t.textFields(), present)
	case t.Spec.IDField != "id" && inNone(countNoID, t.Spec.IDField):
		return corpus.NoField("id-field", t.Spec.IDField, present)
	case inNone(countNoSite, t.Spec.SiteField):
		return corpus.NoField("site-field", t.Spec.SiteField, present)
	case inNone(countNoTitle, t.Spec.TitleField):
		return corpus.NoField("title-field", t.Spec.TitleField, present)
	}
	for _, rule := range t.keepRules {
		if inNone(rule.missingCount(), rule.field) {
			return corpus.NoField("keep", rule.field, present)
		}
	}
	// Without a misspelt one of several fields, records would be compared by the others alone. One
	// run of a series may well lack a field.
	for _, field := range t.Spec.TextFields {
		if sum.notes[seenPrefix+field] == "" && len(present) > 0 && !t.Spec.Incremental {
			return corpus.NoField("text-field", field, present)
		}
	}
	return nil
}
