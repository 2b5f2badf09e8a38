//go:build !amd64 || purego

package forest

func (f Forest) add(b *batch, rows int, scores *[batchRows]int32) { f.addPlain(b, rows, scores) }

func (*batch) loadWide([]Row, int) (loaded int) { return 0 }
