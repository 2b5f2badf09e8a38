package gunzip

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"
)

// content mixes what takes each path: skewed bytes have long codes, noise is stored, and
// repeats come at every distance.
func content(rng *rand.Rand, size int) []byte {
	var data []byte
	for kinds := 1 + rng.IntN(15); len(data) < size; {
		n := 1 + rng.IntN(1<<rng.IntN(13))
		switch kind := rng.IntN(4); {
		case kinds>>kind&1 == 0:
		case kind == 0:
			for range n {
				data = append(data, byte(rng.Uint32()))
			}
		case kind == 1 || len(data) == 0:
			for range n {
				data = append(data, byte(rng.ExpFloat64()*4))
			}
		default:
			back := 1 + rng.IntN(min(len(data), 1<<rng.IntN(16)))
			for range 1 + n>>(8*(kind-2)) {
				data = append(data, data[len(data)-back])
			}
		}
	}
	return data[:size]
}

func member(rng *rand.Rand, data []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.HuffmanOnly+rng.IntN(12))
	if rng.IntN(2) == 0 {
		w.Name, w.Comment, w.Extra = "name", "comment", make([]byte, rng.IntN(1<<rng.IntN(17)))
	}
	for len(data) > 0 {
		n, _ := w.Write(data[:1+rng.IntN(len(data))])
		data = data[n:]
		if rng.IntN(3) == 0 {
			_ = w.Flush()
		}
	}
	_ = w.Close()
	return packed.Bytes()
}

func read(source io.Reader) ([]byte, error) {
	r := NewReader(source)
	defer r.Close()
	return io.ReadAll(r)
}

// check holds a Reader against the standard library's, and against itself on a slow source.
// Before a fault the two may give more or less, but not other bytes.
func check(t *testing.T, packed []byte) {
	t.Helper()
	got, err := read(bytes.NewReader(packed))
	if slow, slowErr := read(iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(packed)))); !bytes.Equal(slow, got) || !errors.Is(slowErr, err) {
		t.Fatalf("%d bytes and %v, but from a slow source %d and %v", len(got), err, len(slow), slowErr)
	}
	want, wantErr := readStandard(packed)
	if errors.Is(wantErr, gzip.ErrHeader) && len(packed) > 512 && len(got) >= len(want) && bytes.HasPrefix(got, want) {
		return // it refuses names and comments of over 512 bytes
	}
	if n := min(len(got), len(want)); (err == nil) != (wantErr == nil) || !bytes.Equal(got[:n], want[:n]) || err == nil && len(got) != len(want) {
		t.Fatalf("got %d bytes and %v, want %d and %v", len(got), err, len(want), wantErr)
	}
}

func TestMembersComeBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		var want, packed []byte
		for range 1 + rng.IntN(3) {
			data := content(rng, rng.IntN(1<<rng.IntN(21)))
			want, packed = append(want, data...), append(packed, member(rng, data)...)
		}
		if got, err := read(iotest.HalfReader(bytes.NewReader(packed))); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %d bytes of %d: %v", len(got), len(want), err)
		}
	}
}

// readStandard reads with the standard library, which knows nothing of zeros after a member.
func readStandard(packed []byte) (all []byte, err error) {
	for {
		rest := bytes.NewReader(packed)
		member, err := gzip.NewReader(rest)
		if err != nil {
			return all, err
		}
		member.Multistream(false)
		data, err := io.ReadAll(member)
		all = append(all, data...)
		packed = bytes.TrimLeft(packed[len(packed)-rest.Len():], "\x00")
		if err != nil || len(packed) == 0 {
			return all, err
		}
	}
}

func TestEveryCutIsNoticedAfterWhatCameBeforeIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	broken := errors.New("broken")
	for range 30 {
		first, second := content(rng, rng.IntN(300)), content(rng, rng.IntN(1500))
		whole, want := member(rng, first), slices.Concat(first, second)
		packed := slices.Concat(whole, member(rng, second))
		for cut := 0; cut < len(packed); cut += 1 + len(packed)/2000 {
			got, err := read(bytes.NewReader(packed[:cut]))
			if errors.Is(err, io.ErrUnexpectedEOF) == (cut == len(whole)) || !bytes.HasPrefix(want, got) || cut >= len(whole)-8 && len(got) < len(first) {
				t.Fatalf("cut at %d of %d: %d bytes and %v", cut, len(packed), len(got), err)
			}
			_, err = read(io.MultiReader(bytes.NewReader(packed[:cut]), iotest.ErrReader(broken)))
			if !errors.Is(err, broken) {
				t.Fatalf("a source that broke at %d gave %v", cut, err)
			}
		}
	}
}

func TestDamageIsJudgedAsTheStandardLibraryDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		packed := slices.Concat(member(rng, content(rng, rng.IntN(3000))), member(rng, content(rng, rng.IntN(300))))
		for range 100 {
			damaged := bytes.Clone(packed)
			damaged[rng.IntN(min(len(packed), 8<<rng.IntN(10)))] ^= 1 << rng.IntN(8)
			check(t, damaged)
		}
		check(t, slices.Concat(packed, make([]byte, rng.IntN(3*inputSize)), packed, make([]byte, 1+rng.IntN(20))))
		check(t, append(packed, bytes.Repeat([]byte{1}, 1+rng.IntN(20))...))
	}
}

func FuzzReader(f *testing.F) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 12 {
		f.Add(member(rng, content(rng, rng.IntN(500))))
	}
	f.Fuzz(check)
}

// BenchmarkGunzip reads made-up words, which pack to about a third, as prose does.
func BenchmarkGunzip(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 5))
	var text []byte
	for ranks := rand.NewZipf(rng, 1.2, 3, 1<<16); len(text) < 4<<20; text = append(text, ' ') {
		spelling := rand.New(rand.NewPCG(ranks.Uint64(), 0))
		for range 2 + spelling.IntN(8) {
			text = append(text, 'a'+byte(spelling.IntN(26)))
		}
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(text)
	_ = w.Close()
	for name, open := range map[string]func(io.Reader) (io.Reader, error){
		"minwise":  func(r io.Reader) (io.Reader, error) { return NewReader(r), nil },
		"standard": func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				r, err := open(bytes.NewReader(packed.Bytes()))
				if err == nil {
					_, err = io.Copy(io.Discard, r)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
