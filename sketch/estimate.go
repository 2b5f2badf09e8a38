package sketch

import "math"

// Confidence is the least probability, over the choice of hash functions, that the
// interval of an [Estimate] holds the true value.
const Confidence = 0.95

// An Estimate is a value and an interval around it. Low equals High when the value
// is known exactly. A Low of 0 leaves High as the only bound.
type Estimate struct {
	Value, Low, High float64
}

func exactly(value float64) Estimate { return Estimate{value, value, value} }

// The intervals here invert binomial tails, as Clopper and Pearson's does. They use
// only operations that every platform rounds alike, and the conversions to float64
// stop a compiler from fusing a product with a sum.

// tail is the chance that is left on each side of an interval.
const tail = (1 - Confidence) / 2

// proportion estimates a probability from its hits in independent trials.
func proportion(hits, trials int) Estimate {
	c, n := float64(hits), float64(trials)
	e := Estimate{Value: c / max(1, n), High: 1}
	if hits > 0 {
		e.Low = bisect(0, e.Value, func(p float64) bool { return atMost(c-1, n, p) < 1-tail })
	}
	if hits < trials {
		e.High = bisect(e.Value, 1, func(p float64) bool { return atMost(c, n, p) < tail })
	}
	return e
}

// population estimates the size of a set of uniform hashes, of which count lie in
// the lowest share rate of the range.
//
// The rate may be set by the hashes themselves, as a summary's is: sampling that
// stops sooner the more it has found leaves the binomial tails valid. The interval
// therefore covers the error of the estimated set sizes too.
func population(count int, rate float64) Estimate {
	c := float64(count)
	if rate >= 1 {
		return exactly(c)
	}
	e := Estimate{Value: c / rate}
	if count > 0 {
		e.Low = math.Floor(bisect(c, e.Value, func(n float64) bool { return atMost(c-1, math.Floor(n), rate) < 1-tail }))
	}
	far := (c + float64(8*math.Sqrt(c)) + 8) / rate
	e.High = math.Ceil(bisect(e.Value, far, func(n float64) bool { return atMost(c, math.Floor(n), rate) < tail }))
	return e
}

// bisect returns the point between low and high at which past becomes true.
func bisect(low, high float64, past func(float64) bool) float64 {
	for range 48 {
		if middle := (low + high) / 2; past(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// atMost returns the chance of c or fewer hits in n trials of probability p. It sums
// outwards from the mode until the terms vanish, so n may be astronomical.
func atMost(c, n, p float64) float64 {
	const negligible = 1e-13
	var within, total float64
	add := func(hits, weight float64) {
		total += weight
		if hits <= c {
			within += weight
		}
	}
	mode, odds := min(n, math.Floor((n+1)*p)), p/(1-p)
	for hits, weight := mode, 1.0; weight > negligible; hits++ {
		add(hits, weight)
		if hits == n {
			break
		}
		weight = weight * odds * (n - hits) / (hits + 1)
	}
	for hits, weight := mode, 1.0; hits > 0 && weight > negligible; hits-- {
		weight = weight * hits / (odds * (n - hits + 1))
		add(hits-1, weight)
	}
	return within / total
}
