// Package checksum computes CRC-32C, which guards every block of the work files and the indexes, and gzip's CRC-32.
// With AVX-512 the first is several times faster than hash/crc32, most of all on blocks of about a kilobyte.
package checksum

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Update returns the checksum of data, after bytes whose checksum is sum.
func Update(sum uint32, data []byte) uint32 { return update(sum, data) }

// Of returns the checksum of data.
func Of(data []byte) uint32 { return update(0, data) }

// UpdateIEEE is Update for the CRC-32 of gzip. On CPUs that have only AVX2, it is up to twice as fast as hash/crc32.
func UpdateIEEE(sum uint32, data []byte) uint32 { return updateIEEE(sum, data) }
