//go:build !amd64 || purego

package checksum

import "hash/crc32"

func update(sum uint32, data []byte) uint32 { return crc32.Update(sum, castagnoli, data) }

func updateIEEE(sum uint32, data []byte) uint32 { return crc32.Update(sum, crc32.IEEETable, data) }
