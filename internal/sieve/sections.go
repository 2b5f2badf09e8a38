package sieve

// Sections divides the keys of each partition, so that the Sieve and the sort of one section fit
// the CPU's cache. The task of a partition takes its sections in turn.
type Sections struct {
	Partitions int
	// Remote says that each section would cost requests to an object store.
	Remote bool
}

// LeastSections is changed only by tests.
var LeastSections int64 = 1

func (s Sections) mostEach() int {
	if s.Remote {
		return 1
	}
	return 128
}

// Most returns how many sections the channel of the keys must have.
func (s Sections) Most() int { return s.Partitions * s.mostEach() }

// Each returns how many each partition uses, given about how many keys there are in all, and how many
// reads a section takes. Those of partition p start at p times that number.
func (s Sections) Each(keys int64, reads int) int {
	// leastPerRead is what a read must bring to be worth opening a file.
	const perSection, leastPerRead = 1 << 16, 1 << 12
	wanted := keys / int64(s.Partitions) / max(perSection, leastPerRead*int64(reads))
	return int(min(max(wanted, LeastSections), int64(s.mostEach())))
}
