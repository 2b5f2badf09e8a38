package decontaminate

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A layout says where the items of a file are.
type layout struct {
	fields []string
	// choices are joined to an item that is too short without them.
	choices  []string
	noHeader bool
}

// questionNames lists the fields that hold an item, in groups from the surest to the least sure.
// Two fields of one group leave the choice open.
var questionNames = [][]string{
	{"question", "question.stem", "question.text", "question_text", "question_content", "prompt", "problem", "problem_text", "problem_statement", "query"},
	{"instruction"},
	{"input", "inputs", "input_text"},
	{"questions", "turns", "stem", "ctx", "goal", "sentence"},
}

// ownLists names the lists that belong to one item. Any other list on the way to a field is one of items.
var ownLists = strings.Fields("choices options answers endings candidates messages turns conversation conversations dialog dialogue content parts prompt")

var (
	choiceList   = regexp.MustCompile(`^((answer_|mc1_targets\.)?choices|options|endings)(\.(text|content))?$`)
	choiceColumn = regexp.MustCompile(`^([a-j]|(option|choice|answer|ending|sol|op)[_ ]?[a-j0-9])$`)
	choiceLetter = regexp.MustCompile(`^\s*[(\[]?[Aa][.):\]．、]`)
	answerName   = regexp.MustCompile(`answer|solution|output|target|response|completion|label|explanation|rationale`)
)

func normal(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// within returns what comes before the last parts of a path, if those are the given ones.
func within(path, last string) (parent string, ok bool) {
	path = strings.TrimSpace(path)
	at := len(path) - len(last)
	if at < 0 || !strings.EqualFold(path[at:], last) || at > 0 && path[at-1] != '.' {
		return "", false
	}
	return path[:at], true
}

func isQuestion(path string) bool {
	return slices.ContainsFunc(slices.Concat(questionNames...), func(name string) bool {
		_, ok := within(path, name)
		return ok
	})
}

// recognise takes the fields of a file's first record that hold text. It returns the layouts
// that fit them best: one if it is sure.
func recognise(names []string) (layouts []layout) {
	names = withoutKeys(names)
	depth := 0
	for _, group := range questionNames {
		var found []layout
		shallowest := 0
		for _, path := range names {
			for _, name := range group {
				parent, ok := within(path, name)
				if !ok || isOwn(parent) {
					continue
				}
				if n := strings.Count(parent, ".") + 1; shallowest == 0 || n < shallowest {
					found, shallowest = nil, n
				} else if n > shallowest {
					continue
				}
				found = append(found, layoutOf(names, parent, strings.TrimSpace(path)))
			}
		}
		// A field of the record itself beats a surer name deep within it, unless that is in a list of questions.
		if found != nil && (layouts == nil || shallowest < depth && !isQuestionList(layouts[0].fields[0])) {
			layouts, depth = found, shallowest
		}
	}
	return layouts
}

// isOwn reports whether a path leads through a part of an item that is not its question.
func isOwn(parent string) bool {
	return slices.ContainsFunc(strings.Split(normal(parent), "."), func(name string) bool {
		return slices.Contains(ownLists, name) || answerName.MatchString(name) || strings.Contains(name, "test_cases") || strings.Contains(name, "shot")
	})
}

// isQuestionList reports whether a path's names say that it leads to many questions.
func isQuestionList(path string) bool {
	return slices.ContainsFunc(strings.Split(normal(path), "."), func(name string) bool {
		return slices.Contains([]string{"qas", "qa_pairs", "questions", "problems"}, name)
	})
}

// withoutKeys drops the first part of every path in an object whose keys are the ids of its records.
func withoutKeys(names []string) []string {
	keys := map[string]int{}
	var inner []string
	for _, name := range names {
		_, rest, _ := strings.Cut(name, ".")
		if rest == "" {
			return names
		}
		keys[rest]++
		if keys[rest] == 1 {
			inner = append(inner, rest)
		}
	}
	if !slices.ContainsFunc(inner, func(path string) bool { return keys[path] > 1 && isQuestion(path) }) {
		return names
	}
	return inner
}

// layoutOf completes the layout of a question's path, with the fields beside it.
func layoutOf(names []string, parent, question string) layout {
	l := layout{fields: []string{question}}
	var columns []string
	for _, path := range names {
		path = strings.TrimSpace(path)
		name, isBeside := strings.CutPrefix(path, parent)
		name = strings.TrimPrefix(normal(name), "question.")
		switch {
		case !isBeside:
		case name == "input" && normal(question[len(parent):]) == "instruction":
			l.fields = append(l.fields, path)
		case choiceList.MatchString(name):
			l.choices = []string{path}
		case choiceColumn.MatchString(name):
			columns = append(columns, path)
		}
	}
	if l.choices == nil && len(columns) > 1 {
		l.choices = columns
	}
	return l
}

// withoutHeader recognises the first row of a table that has a question, its choices and the right
// one's letter, and no header.
func withoutHeader(cells []string) (l layout, ok bool) {
	n := len(cells)
	if n < 4 || len(cells[n-1]) != 1 || cells[n-1][0] < 'A' || int(cells[n-1][0]) >= 'A'+n-2 || !strings.Contains(cells[0], " ") {
		return l, false
	}
	l = layout{fields: []string{"1"}, noHeader: true}
	for column := 2; column < n; column++ {
		l.choices = append(l.choices, strconv.Itoa(column))
	}
	return l, true
}

// withLetters spells an item with a letter before each line of its choices, unless they have one.
func withLetters(stem, choices []byte) []byte {
	if choiceLetter.Match(choices) {
		return nil
	}
	text, letter := slices.Concat(stem, []byte("\n")), byte('A')
	for choice := range bytes.Lines(choices) {
		text = append(append(text, letter, '.', ' '), choice...)
		letter = min(letter+1, 'Z')
	}
	return text
}
