package parquet

import (
	"fmt"
	"math/big"
	"strconv"

	"github.com/parquet-go/parquet-go"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// appendText appends a value as an id shows it.
func appendText(id []byte, v parquet.Value, logical pq.LogicalTypeValue) []byte {
	if integer, ok := logical.(*pq.IntType); ok && !integer.IsSigned {
		return strconv.AppendUint(id, v.Uint64()&(1<<integer.BitWidth-1), 10)
	}
	if decimal, ok := logical.(*pq.DecimalType); ok {
		return append(id, decimalOf(v, decimal).FloatString(int(decimal.Scale))...)
	}
	switch v.Kind() {
	case parquet.ByteArray:
		return append(id, v.ByteArray()...)
	case parquet.FixedLenByteArray:
		if _, ok := logical.(*pq.UUIDType); ok {
			b := v.ByteArray()
			return fmt.Appendf(id, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
		return fmt.Appendf(id, "%x", v.ByteArray())
	case parquet.Double:
		return strconv.AppendFloat(id, v.Double(), 'f', -1, 64)
	default:
		return append(id, v.String()...)
	}
}

func decimalOf(v parquet.Value, decimal *pq.DecimalType) *big.Rat {
	unscaled := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default:
		b := v.ByteArray()
		unscaled.SetBytes(b)
		if unscaled.BitLen() == 8*len(b) && len(b) > 0 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	return new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(min(decimal.Scale, 100))), nil))
}

func keyOf(s *scan.Scan, rule int, v parquet.Value, logical pq.LogicalTypeValue) (scan.Key, error) {
	key := scan.Key{Known: true}
	switch kind := logical.(type) {
	case *pq.DateType:
		key.Value = float64(v.Int32()) * scan.DaySeconds
	case *pq.TimestampType:
		key.Value = float64(v.Int64()) / 1e3
		if _, ok := kind.Unit.Value.(*pq.MicroSeconds); ok {
			key.Value = float64(v.Int64()) / 1e6
		} else if _, ok := kind.Unit.Value.(*pq.NanoSeconds); ok {
			key.Value = float64(v.Int64()) / 1e9
		}
	default:
		if v.Kind() == parquet.Int96 {
			// Nanoseconds of the day, then the Julian day.
			const epoch = 2440588
			t := v.Int96()
			key.Value = (float64(t[2])-epoch)*scan.DaySeconds + float64(uint64(t[1])<<32|uint64(t[0]))/1e9
			break
		}
		text := appendText(nil, v, logical)
		if _, isDecimal := logical.(*pq.DecimalType); v.Kind() == parquet.ByteArray && !isDecimal {
			return s.ParseKey(rule, text, false)
		}
		return s.ParseNumberKey(rule, text)
	}
	return key, nil
}
