package regzip

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/minwise/minwise/internal/corpus/gunzip"
)

// content mixes noise, skewed bytes, and repeats of every length and distance.
func content(rng *rand.Rand, size int) []byte {
	var data []byte
	for kinds := 1 + rng.IntN(7); len(data) < size; {
		n, kind := 1+rng.IntN(1<<rng.IntN(11)), rng.IntN(3)
		back := 1 + rng.IntN(1<<rng.IntN(16))
		for i := 0; i < n && kinds>>kind&1 == 1; i++ {
			switch {
			case kind == 0:
				data = append(data, byte(rng.Uint32()))
			case kind == 1 || back > len(data):
				data = append(data, byte(rng.ExpFloat64()*1.5))
			default:
				data = append(data, data[len(data)-back])
			}
		}
	}
	return data[:size]
}

// pack compresses with the standard library, as some members.
func pack(data []byte, level, members int) []byte {
	var packed bytes.Buffer
	for i := range members {
		w, _ := gzip.NewWriterLevel(&packed, level)
		_, _ = w.Write(data[i*len(data)/members : (i+1)*len(data)/members])
		_ = w.Close()
	}
	return packed.Bytes()
}

// An action is what becomes of a span of the source.
type action int

const (
	copied action = iota
	skipped
	replaced
	inNewMember
)

// repack copies a source span by span, and reads at least so far ahead of that.
func repack(t testing.TB, packed []byte, ahead int, next func() (size int, a action)) (out, want []byte) {
	t.Helper()
	var done int
	source := gunzip.NewReader(bytes.NewReader(packed))
	defer source.Close()
	trace := source.StartTrace(func() int64 { return int64(done) })
	var data, file bytes.Buffer
	w := NewWriter(&file)
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for {
		size, a := next()
		_, _ = io.CopyN(&data, source, int64(done+size+ahead-data.Len())) // the end is noticed below
		span := data.Bytes()[done:min(done+size, data.Len())]
		switch a {
		case skipped:
		case replaced:
			_, err := w.Write(bytes.ToUpper(span))
			check(err)
			want = append(want, bytes.ToUpper(span)...)
		case inNewMember:
			check(w.Close())
			w.Reset(&file)
			fallthrough
		default:
			check(w.Copy(span, trace, int64(done)))
			want = append(want, span...)
		}
		done += len(span)
		if len(span) < size {
			check(w.Close())
			return file.Bytes(), want
		}
	}
}

func checkContent(t testing.TB, packed, want []byte) {
	t.Helper()
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("the standard library read %d bytes, want %d others: %v", len(got), len(want), err)
	}
}

func randomSpans(seed uint64) func() (int, action) {
	rng := rand.New(rand.NewPCG(seed, 2))
	longest, rarity := 4+rng.IntN(16), 1+rng.IntN(40)
	return func() (int, action) {
		a := copied
		if rng.IntN(rarity) == 0 {
			a = []action{skipped, skipped, skipped, replaced, replaced, inNewMember}[rng.IntN(6)]
		}
		return rng.IntN(1 << (1 + rng.IntN(longest))), a
	}
}

func TestACopyHoldsWhatWasWrittenHoweverItsSourceIsRead(t *testing.T) {
	for seed := range uint64(120) {
		rng := rand.New(rand.NewPCG(seed, 1))
		packed := pack(content(rng, rng.IntN(1<<rng.IntN(21))), gzip.HuffmanOnly+rng.IntN(12), 1+rng.IntN(3))
		out, want := repack(t, packed, 0, randomSpans(seed))
		checkContent(t, out, want)
		// A job checks the size of a file, whichever attempt wrote it.
		if again, _ := repack(t, packed, 300_000, randomSpans(seed)); !bytes.Equal(again, out) {
			t.Fatalf("seed %d: reading ahead changed the copy", seed)
		}
	}
}

func TestACopyIsAboutAsSmallAsTheLibraryMakesIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	words, phrases := rand.NewZipf(rng, 1.2, 3, 5000), rand.NewZipf(rng, 1.1, 5, 300)
	var text []byte
	for len(text) < 1<<20 {
		spelling := rand.New(rand.NewPCG(words.Uint64(), 0))
		size := 2 + spelling.IntN(8)
		if rng.IntN(20) == 0 {
			spelling, size = rand.New(rand.NewPCG(phrases.Uint64(), 1)), 60
		}
		for range size {
			text = append(text, 'a'+byte(spelling.IntN(26)))
		}
		text = append(text, ' ')
	}
	for _, c := range []struct {
		every  int
		action action
		most   float64
	}{{1, copied, 1.01}, {4, skipped, 1.07}, {1, replaced, 1.05}} {
		spans := 0
		out, want := repack(t, pack(text, gzip.DefaultCompression, 1), 0, func() (int, action) {
			spans++
			if spans%c.every == 0 {
				return 3000, c.action
			}
			return 3000, copied
		})
		if ratio := float64(len(out)) / float64(len(pack(want, gzip.DefaultCompression, 1))); ratio > c.most {
			t.Errorf("%+v: the copy is %.3f times as large", c, ratio)
		}
	}
}

// Counts that grow like Fibonacci's numbers would give the deepest tree.
func TestCodesAreCompleteAndNotTooLong(t *testing.T) {
	for used := range 31 {
		counts := make([]uint32, symbols)
		for i, a, b := 0, uint32(1), uint32(1); i < used; i, a, b = i+1, b, a+b {
			counts[9*i] = a
		}
		for _, longest := range []int{7, longestCode} {
			room := 1 << longest
			for symbol, c := range buildCodes(counts, longest) {
				if int(c.size) > longest || c.size == 0 && counts[symbol] > 0 {
					t.Fatalf("symbol %d of %d has %d bits", symbol, used, c.size)
				}
				if c.size > 0 {
					room -= 1 << (longest - int(c.size))
				}
			}
			if room != 0 {
				t.Fatalf("a code of %d symbols leaves room for %d more", used, room)
			}
		}
	}
}

func FuzzRepack(f *testing.F) {
	f.Add([]byte("one two one two one two three\n"), uint64(1))
	f.Fuzz(func(t *testing.T, data []byte, seed uint64) {
		out, want := repack(t, pack(data, int(seed%10), 1), 0, randomSpans(seed))
		checkContent(t, out, want)
	})
}
