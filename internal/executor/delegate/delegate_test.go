package delegate

import (
	"slices"
	"testing"
)

func TestBatchesHoldEachTaskOnceAndFillTheCluster(t *testing.T) {
	for _, d := range []Driver{{CPUs: 0, Threads: 1}, {CPUs: 2, Threads: 1}, {CPUs: 64, Threads: 1}, {CPUs: 64, Threads: 4}} {
		var tasks []int
		for index := range 300 {
			tasks = append(tasks, index)
			for _, remote := range []bool{false, true} {
				batches := d.batches(tasks, remote)
				if !slices.Equal(slices.Concat(batches...), tasks) || len(batches) < min(d.CPUs, len(tasks))/d.Threads {
					t.Fatalf("%d CPUs in processes of %d get %d tasks as %v", d.CPUs, d.Threads, len(tasks), batches)
				}
			}
		}
	}
}
