package job

import (
	"cmp"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

func (s *Spec) resolveDedup(*Spec) error {
	if s.Family == family.Polynomial {
		s.Independence = cmp.Or(s.Independence, family.IndependenceFor(0.01))
	}
	if _, err := family.NewHasher(family.Params{Family: s.Family, Hashes: 1, Independence: s.Independence}); err != nil {
		return invalid("--independence: %v", err)
	}
	if s.Incremental && s.NoSketches {
		return invalid("--no-sketches cannot be used with --incremental, whose later runs compare with the sketches of this one")
	}
	return s.resolveBanding()
}

func (s *Spec) resolveBanding() error {
	switch {
	case s.Bands > s.Hashes:
		return invalid("--bands %d: must be from 1 to %d", s.Bands, s.Hashes)
	case s.Rows > s.Hashes:
		return invalid("--rows %d: must be from 1 to %d", s.Rows, s.Hashes)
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
