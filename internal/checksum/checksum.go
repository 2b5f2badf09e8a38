// Package checksum computes CRC-32C, which guards every block of the work files and the indexes.
// With AVX-512 it is several times faster than hash/crc32, most of all on blocks of about a kilobyte.
package checksum

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Update returns the checksum of data, after bytes whose checksum is sum.
func Update(sum uint32, data []byte) uint32 { return update(sum, data) }

// Of returns the checksum of data.
func Of(data []byte) uint32 { return update(0, data) }
