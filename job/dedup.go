package job

import (
	"cmp"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

const maxShingle = sketch.MaxWidth

func (s *Spec) resolveDedup() error {
	s.Threshold = cmp.Or(s.Threshold, 0.8)
	s.Shingle = cmp.Or(s.Shingle, 5)
	s.Hashes = cmp.Or(s.Hashes, 128)
	s.Bits = cmp.Or(s.Bits, 32)
	s.Seed = cmp.Or(s.Seed, new(uint64(1)))
	s.Family = cmp.Or(s.Family, family.Multiply)
	s.Verify = cmp.Or(s.Verify, VerifyExact)
	s.Link = cmp.Or(s.Link, LinkDirect)
	s.MaxPairs = cmp.Or(s.MaxPairs, new(256))
	if s.Family == family.Polynomial {
		s.Independence = cmp.Or(s.Independence, family.IndependenceFor(0.01))
	}
	err := checkWords(
		choice{"family", s.Family, family.Multiply + ", " + family.Linear + ", " + family.Polynomial},
		choice{"verify", s.Verify, "exact, sketch"},
		choice{"link", s.Link, "direct, transitive"},
	)
	err = cmp.Or(err, s.resolveKeep(), s.checkEarlier(), s.checkSketches())
	if err != nil {
		return err
	}
	return s.resolveBanding()
}

// checkEarlier checks the options about earlier results.
func (s *Spec) checkEarlier() error {
	hasEarlier := len(s.Against) > 0 || s.Incremental
	switch {
	case !s.Incremental && (s.Window != 0 || s.ReadyMarker != ""):
		return invalid("--window and --ready-marker need --incremental")
	case s.Incremental && s.Overwrite:
		return invalid("--overwrite cannot be used with --incremental, whose runs build on each other")
	case s.Incremental && s.NoSketches:
		return invalid("--no-sketches cannot be used with --incremental, whose later runs compare with the sketches of this one")
	case len(s.Relocate) > 0 && !hasEarlier:
		return invalid("--relocate needs --against or --incremental")
	case s.OnlyAgainst && !hasEarlier:
		return invalid("--only-against needs --against or --incremental")
	}
	return checkBounds(bounded{"window", s.Window, 0, 1 << 30})
}

func (s *Spec) checkSketches() error {
	if !(s.Threshold > 0 && s.Threshold <= 1) {
		return invalid("--threshold %v: must be above 0 and at most 1, such as 0.8", s.Threshold)
	}
	err := checkBounds(
		bounded{"shingle", s.Shingle, 1, maxShingle},
		bounded{"hashes", s.Hashes, 1, family.MaxHashes},
		bounded{"bits", s.Bits, 1, 32},
		bounded{"bands", cmp.Or(s.Bands, 1), 1, s.Hashes},
		bounded{"rows", cmp.Or(s.Rows, 1), 1, s.Hashes},
		bounded{"max-pairs", *s.MaxPairs, 0, 1 << 30},
	)
	if err != nil {
		return err
	}
	if _, err := family.NewHasher(family.Params{Family: s.Family, Hashes: 1, Independence: s.Independence}); err != nil {
		return invalid("--independence: %v", err)
	}
	return nil
}

func (s *Spec) resolveBanding() error {
	switch {
	case s.Bands == 0 && s.Rows == 0:
		banding := sketch.BandingFor(s.Threshold, s.Hashes)
		if found := banding.Probability(s.Threshold); found < 0.991 {
			return invalid("with --hashes %d, only %.0f%% of the pairs at --threshold %v would be found: raise --hashes, or accept that with --rows 1",
				s.Hashes, 100*found, s.Threshold)
		}
		s.Bands, s.Rows = banding.Bands, banding.Rows
	case s.Rows == 0:
		s.Rows = s.Hashes / s.Bands
	case s.Bands == 0:
		s.Bands = s.Hashes / s.Rows
	case s.Bands*s.Rows > s.Hashes:
		return invalid("--bands %d of --rows %d need %d hashes, and --hashes is %d", s.Bands, s.Rows, s.Bands*s.Rows, s.Hashes)
	}
	return nil
}
