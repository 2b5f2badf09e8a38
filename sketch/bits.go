package sketch

import "fmt"

// AppendBits appends the b-bit sketch of m to dst: one value under 2^b for each
// coordinate. It panics unless b is 1 to 31.
//
// The value is the top b bits of a product, since for tiny sets the low bits of
// ax+b are correlated from one coordinate to the next. A sketch of fewer bits is
// therefore a right shift of one of more.
func (m MinHash) AppendBits(dst []uint32, b int) []uint32 {
	checkBits(b, 31)
	for _, value := range m {
		dst = append(dst, value*0x9E3779B1>>(32-b))
	}
	return dst
}

// EstimateBits estimates resemblance from two b-bit sketches of the same Hasher,
// correcting for the share c = 2^-b of unequal coordinates that agree by chance.
// For resemblance J its mean is J, so it can fall below 0, and its variance is
// (1-J)(J+c/(1-c))/k. With b = 32 it takes whole sketches and is [MinHash.Estimate].
// It panics if the lengths differ or b is not 1 to 32.
func EstimateBits(x, y []uint32, b int) float64 {
	return discount(MinHash(x).Estimate(y), b)
}

// EstimateInterval is [EstimateBits] with an interval, all kept within 0 and 1.
func EstimateInterval(x, y []uint32, b int) Estimate {
	e := proportion(int(float64(MinHash(x).Estimate(y)*float64(len(x)))+0.5), len(x))
	return Estimate{max(0, discount(e.Value, b)), max(0, discount(e.Low, b)), max(0, discount(e.High, b))}
}

// discount turns a share of agreeing b-bit values into a resemblance.
func discount(share float64, b int) float64 {
	checkBits(b, 32)
	if b == 32 {
		return share
	}
	chance := 1 / float64(uint64(1)<<b)
	return (share - chance) / (1 - chance)
}

func checkBits(b, most int) {
	if b < 1 || b > most {
		panic(fmt.Sprintf("sketch: a value has 1 to %d bits, not %d", most, b))
	}
}
