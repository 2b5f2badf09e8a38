package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/cli/audit"
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
	"github.com/minwise/minwise/storage"
)

// The job flags that turn a file into sketches, but for --family.
const (
	readingFlags = "text-field input-format encoding max-record"
	sketchFlags  = "shingle hashes bits seed independence epsilon"
)

// someJobFlags lends a command that runs no job some of a job's flags, so that they
// mean the same in both.
type someJobFlags struct {
	*jobFlags
	owner *cobra.Command // has all of them
}

func borrowJobFlags(command *cobra.Command, names string) someJobFlags {
	owner := new(cobra.Command)
	j := someJobFlags{addJobFlags(owner), owner}
	command.Flags().SortFlags = false
	for name := range strings.FieldsSeq(names) {
		command.Flags().AddFlag(owner.Flags().Lookup(name))
	}
	return j
}

// resolve returns the job over these inputs, with every default filled in.
func (j someJobFlags) resolve(inputs []string, out string) (job.Spec, error) {
	j.spec.Out = out
	spec, err := j.toSpec(j.owner, inputs)
	if err != nil {
		return spec, err
	}
	return spec.Resolve()
}

func hasherParams(spec job.Spec) family.Params {
	return family.Params{Family: spec.Family, Independence: spec.Independence, Hashes: spec.Hashes, Seed: *spec.Seed}
}

// A comparison is what compare prints.
type comparison struct {
	A           comparedFile `json:"a"`
	B           comparedFile `json:"b"`
	Shared      int          `json:"shared"`
	Resemblance float64      `json:"resemblance"`

	Estimate   float64 `json:"estimate"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
	Confidence float64 `json:"confidence"`

	Threshold float64 `json:"threshold"`
	Match     bool    `json:"match"`
	Bands     int     `json:"bands"`
	Rows      int     `json:"rows"`
	// CandidateProbability is the chance, over seeds, that the two agree in a band.
	CandidateProbability float64 `json:"candidate_probability"`
}

type comparedFile struct {
	File     string `json:"file"`
	Tokens   int    `json:"tokens"`
	Shingles int    `json:"shingles"`
	// Containment is the share of this file's shingles that the other has too.
	Containment float64 `json:"containment"`

	set          sketch.Set
	invalidBytes int
}

func (a *app) compareCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "compare FILE FILE",
		Short: "Show how alike two documents are, and what a job would make of them",
		Long: `Show the exact resemblance and containment of two documents, the estimate from their
sketches, and the chance that a job with these options would find the pair.

Each FILE is read as a job would read it, and must hold one document.`,
		Example: "  minwise compare old.html new.html\n  minwise compare a.txt b.txt --shingle 3 --threshold 0.6",
		Args:    exactly("a file", "another to compare it with"),
	}
	flags := borrowJobFlags(command, "threshold tokens bands rows "+readingFlags+" family "+sketchFlags)
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.resolve(args, ".") // nothing is written
		if err != nil {
			return err
		}
		store, err := a.store()
		if err != nil {
			return err
		}
		book := new(addresses.Book)
		store, spec = book.Store(store), book.HideIn(spec)
		var files [2]comparedFile
		for i := range files {
			files[i], err = readCompared(command.Context(), store, spec, spec.Inputs[i])
			if err != nil {
				return err
			}
			files[i].File = location.Public(args[i])
			if files[i].invalidBytes > 0 {
				a.note("Warning: %s has %s that are not UTF-8. If it is in another encoding, pass --encoding.",
					files[i].File, display.Counted(files[i].invalidBytes, "byte"))
			}
		}
		c, err := compareFiles(files[0], files[1], spec)
		if err != nil {
			return err
		}
		return a.print(c, c.describe)
	}
	return command
}

func readCompared(ctx context.Context, store storage.Store, spec job.Spec, name string) (comparedFile, error) {
	var file comparedFile
	object, err := store.Stat(ctx, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return file, fmt.Errorf("%s is not a file: name two files of one document each", name)
	case err != nil:
		return file, err
	case object.Size < 0:
		return file, fmt.Errorf("%s is not a regular file: save it to one first", name)
	}
	tokenizer := text.Tokenizer{Model: text.Model{Version: text.Latest, Tokens: spec.Tokens}}
	var passedOver string
	rows, err := corpus.NewReader(store, spec).Read(ctx, corpus.Piece{Object: object}, corpus.Visitor{
		PassOver: func(what string) { passedOver = what },
		Document: func(row int64, record *corpus.Record) error {
			if row > 1 {
				return fmt.Errorf("%s holds more than one document: pass --input-format text to take it as one", name)
			}
			tokens, invalid := tokenizer.Hashes(nil, record.Text)
			file.Tokens, file.invalidBytes = len(tokens), invalid
			file.set = sketch.NewSet(text.Shingles(tokens, spec.Shingle))
			return nil
		},
	})
	if bad, ok := errors.AsType[*corpus.RecordError](err); ok {
		// Its advice is to skip the record, which is of no use here.
		err = fmt.Errorf("%s: %w", name, bad.Cause)
	} else if err == nil && rows == 0 && passedOver != "" {
		err = fmt.Errorf("%s holds no document: a job passes over %s", name, passedOver)
	}
	return file, err
}

func compareFiles(x, y comparedFile, spec job.Spec) (*comparison, error) {
	hasher, err := family.NewHasher(hasherParams(spec))
	if err != nil {
		return nil, err
	}
	x.Shingles, x.Containment = len(x.set), x.set.Containment(y.set)
	y.Shingles, y.Containment = len(y.set), y.set.Containment(x.set)
	c := &comparison{
		A: x, B: y, Shared: x.set.Shared(y.set), Resemblance: x.set.Resemblance(y.set),
		Confidence: sketch.Confidence, Threshold: spec.Threshold, Bands: spec.Bands, Rows: spec.Rows,
	}
	c.Match = c.Resemblance >= spec.Threshold
	c.CandidateProbability = sketch.Banding{Bands: spec.Bands, Rows: spec.Rows}.Probability(c.Resemblance)
	// Documents without tokens have equal sketches, yet resemble nothing.
	if x.Tokens > 0 && y.Tokens > 0 {
		e := sketch.EstimateInterval(audit.Sketch(hasher, x.set, spec.Bits), audit.Sketch(hasher, y.set, spec.Bits), spec.Bits)
		c.Estimate, c.Low, c.High = e.Value, e.Low, e.High
	}
	return c, nil
}

func (c *comparison) describe(out io.Writer) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	for i, file := range []comparedFile{c.A, c.B} {
		fmt.Fprintf(w, "%c\t%s: %s, %s\n", 'A'+i, display.Safe(file.File),
			display.Counted(file.Tokens, "token"), display.Counted(file.Shingles, "distinct shingle"))
	}
	verdict := "below"
	if c.Match {
		verdict = "a match at"
	}
	fmt.Fprintf(w, "Resemblance\t%s (%s of %s), %s the threshold of %v\n", roundedDown(c.Resemblance),
		display.Count(c.Shared), display.Counted(c.A.Shingles+c.B.Shingles-c.Shared, "shingle"), verdict, c.Threshold)
	fmt.Fprintf(w, "Containment\t%s of A is in B, %s of B is in A\n", roundedDown(c.A.Containment), roundedDown(c.B.Containment))
	fmt.Fprintf(w, "Estimate\t%.4f (%.4f to %.4f at %.0f%%)\n", c.Estimate, c.Low, c.High, 100*c.Confidence)
	fmt.Fprintf(w, "Banding\tthe pair shares one of %s of %s with probability %s\n",
		display.Counted(c.Bands, "band"), display.Counted(c.Rows, "row"), roundedDown(c.CandidateProbability))
}

// roundedDown gives four decimals, and never shows a near miss as the threshold or as 1.
func roundedDown(share float64) string { return fmt.Sprintf("%.12f", share)[:len("0.0000")] }
