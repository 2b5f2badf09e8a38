package engine

import "testing"

// StoreEveryFile keeps output from riding in commits for one test, as in a job of great size.
func StoreEveryFile(t *testing.T) {
	was := inlineTask
	inlineTask = 0
	t.Cleanup(func() { inlineTask = was })
}

// RelayNothing has every section count as large for one test.
func RelayNothing(t *testing.T) {
	was := largeSection
	largeSection = 0
	t.Cleanup(func() { largeSection = was })
}
