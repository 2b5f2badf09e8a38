package dedup

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
	"github.com/spf13/cobra"
)

// An overlap estimates the distinct shingles that some corpora share.
type overlap struct {
	// Intersection is within Low and High at Confidence. If Low is 0 and High is not,
	// the samples gave only an upper bound.
	Intersection int64   `json:"intersection"`
	Low          int64   `json:"low"`
	High         int64   `json:"high"`
	Confidence   float64 `json:"confidence"`
	Shingle      int     `json:"shingle"`

	Results  []string `json:"results"`
	Shingles []int64  `json:"shingles"`
	// Containment[i][j] is the share of corpus i that is also in corpus j.
	Containment [][]float64 `json:"containment"`
	// Margin is the widest half of a containment's interval.
	Margin float64 `json:"containment_margin"`
}

// findOverlap reads the bottom-k summaries of some results.
func findOverlap(ctx context.Context, store storage.Store, outs []string) (*overlap, error) {
	plans, samples := make([]*plan.Plan, len(outs)), make([]*sketch.BottomK, len(outs))
	err := objects.ForEach(outs[0], len(outs), func(i int) (err error) {
		plans[i], err = plan.Load(ctx, store, outs[i])
		if err != nil {
			return err
		}
		if !slices.Contains(plans[i].Steps(), job.KindDedup) {
			return fmt.Errorf("%s is a result of minwise %s without a dedup step, and overlap needs one", outs[i], plans[i].Spec.Kind)
		}
		if _, err := plans[i].Summary(ctx, store); err != nil {
			return err
		}
		data, err := objects.Read(ctx, store, plans[i].OwnFile(shinglesFile))
		if err != nil {
			return err
		}
		samples[i] = new(sketch.BottomK)
		if err := samples[i].UnmarshalBinary(data); err != nil {
			return fmt.Errorf("%s: %w", plans[i].OwnFile(shinglesFile), err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	all := sketch.Intersection(samples...)
	o := &overlap{
		Intersection: int64(math.Round(all.Value)), Low: int64(all.Low), High: int64(math.Ceil(all.High)),
		Confidence: sketch.Confidence, Shingle: plans[0].Spec.Shingle, Results: outs,
	}
	for i, p := range plans {
		if p.Spec.Shingle != o.Shingle || p.TextModel != plans[0].TextModel {
			return nil, fmt.Errorf("%s has --shingle %d and text model %s, but %s has %d and %s: their shingles cannot be compared",
				outs[0], o.Shingle, plans[0].TextModel, outs[i], p.Spec.Shingle, p.TextModel)
		}
		if p.Spec.Tokens != plans[0].Spec.Tokens {
			return nil, fmt.Errorf("%s has --tokens %s, but %s has %s: their shingles cannot be compared", outs[0], plans[0].Spec.Tokens, outs[i], p.Spec.Tokens)
		}
		row := make([]float64, len(outs))
		for j, other := range samples {
			share := samples[i].Containment(other)
			row[j], o.Margin = share.Value, max(o.Margin, share.High-share.Value, share.Value-share.Low)
		}
		o.Shingles, o.Containment = append(o.Shingles, int64(math.Round(samples[i].Size().Value))), append(o.Containment, row)
	}
	return o, nil
}

// print writes the overlap for a terminal.
func (o *overlap) print(w io.Writer) {
	fmt.Fprintf(w, "Distinct %d-token shingles in all %d corpora: ", o.Shingle, len(o.Results))
	switch o.Low {
	case o.High:
		fmt.Fprintf(w, "exactly %s\n", display.Count(o.Intersection))
	case 0:
		fmt.Fprintf(w, "at most %s (too few are shared for a closer estimate)\n", display.Count(o.High))
	default:
		fmt.Fprintf(w, "about %s (%s to %s at %.0f%% confidence)\n", display.Count(o.Intersection), display.Count(o.Low), display.Count(o.High), 100*o.Confidence)
	}
	fmt.Fprintf(w, "\nThe share of each corpus that is also in another, within %.1f points:\n\n", 100*o.Margin)
	header, rows := "\tRESULT\tSHINGLES", [][]string{}
	for i, out := range o.Results {
		header += fmt.Sprintf("\tIN %d", i+1)
		row := []string{fmt.Sprint(i + 1), out, display.Count(o.Shingles[i])}
		for j, share := range o.Containment[i] {
			row = append(row, fmt.Sprintf("%.1f%%", 100*share))
			if i == j {
				row[len(row)-1] = "-"
			}
		}
		rows = append(rows, row)
	}
	display.Table(w, header, rows)
}

func overlapCommand(env kind.Env) *cobra.Command {
	command := &cobra.Command{
		Use:   "overlap OUT OUT...",
		Short: "Estimate how much text some corpora share",
		Long: `Estimate how many distinct shingles the corpora of some results share, from a small summary
that each result stores. The corpora themselves are not read.`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return fmt.Errorf("overlap needs two results or more")
			}
			return nil
		},
	}
	env.AddStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		var store storage.Store
		for i := range args {
			store, args[i], err = env.Open(args[i])
			if err != nil {
				return err
			}
		}
		o, err := findOverlap(command.Context(), store, args)
		if err != nil {
			return err
		}
		return env.Print(o, o.print)
	}
	return command
}
