package shuffle

import (
	"bytes"
	"cmp"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/minwise/minwise/storage"
)

// randomRecords makes records with long common beginnings, and a few huge ones.
func randomRecords(rng *rand.Rand, n int) [][]byte {
	alphabet, longest := 1+rng.IntN(256), 1+rng.IntN(60)
	records := make([][]byte, n)
	for i := range records {
		size := rng.IntN(longest)
		if rng.IntN(3000) == 0 {
			size = rng.IntN(3 * slabSize)
		}
		records[i] = make([]byte, size)
		for j := range min(size, 100) {
			if rng.IntN(4) == 0 {
				records[i][j] = byte(255 - rng.IntN(alphabet))
			}
		}
	}
	return records
}

func TestUintKeepsValueAndOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100000 {
		x, y := rng.Uint64()>>rng.IntN(64), rng.Uint64()>>rng.IntN(64)
		a, b := Record{}.Uint(x), Record{}.Uint(y)
		if f := Fields(a); f.Uint() != x || len(f) != 0 || bytes.Compare(a, b) != cmp.Compare(x, y) {
			t.Fatalf("%d is %x and %d is %x", x, a, y, b)
		}
		var both [2]uint64
		f := Fields(a.Uint(y))
		if rng.IntN(2) == 0 {
			f = slices.Clip(f)
		}
		f.Uints(both[:])
		if both != [2]uint64{x, y} || len(f) != 0 {
			t.Fatalf("%d and %d came back as %v", x, y, both)
		}
	}
}

func TestSorterEqualsLibrarySort(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	spilled := 0
	for range 40 {
		want := randomRecords(rng, rng.IntN(1<<rng.IntN(17)))
		s := NewSorter(t.Context(), Space{Memory: 1 << (16 + rng.IntN(8)), Dir: t.TempDir()})
		for _, record := range want {
			s.Add(record)
		}
		if err := s.Sort(); err != nil {
			t.Fatal(err)
		}
		var got [][]byte
		for s.Next() {
			got = append(got, bytes.Clone(s.Record()))
		}
		slices.SortFunc(want, bytes.Compare)
		if s.Err() != nil || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("%d records in %d runs came out as %d: %v", len(want), len(s.runs), len(got), s.Err())
		}
		spilled += min(len(s.runs), 1)
		s.Close()
	}
	if spilled < 3 {
		t.Errorf("only %d sorts spilled", spilled)
	}
}

func writeFile(t testing.TB, sections [][][]byte, memory int64) ([]byte, File) {
	t.Helper()
	w := NewWriter(len(sections), Space{Memory: memory, Dir: t.TempDir()})
	defer w.Close()
	for row, more := 0, true; more; row++ {
		more = false
		for i, records := range sections {
			if row < len(records) {
				w.Add(i, records[row])
				more = true
			}
		}
	}
	var data bytes.Buffer
	file, err := w.Finish(&data)
	if err != nil || file.Size != int64(data.Len()) {
		t.Fatalf("wrote %d bytes as %+v: %v", data.Len(), file, err)
	}
	return data.Bytes(), file
}

func readFile(t testing.TB, name string, data []byte, file File, from, to int) ([][]byte, error) {
	t.Helper()
	store, err := storage.New(storage.Options{})
	err = cmp.Or(err, os.WriteFile(name, data, 0o666))
	if err != nil {
		t.Fatal(err)
	}
	r, err := Open(t.Context(), store, name, file, from, to)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	var records [][]byte
	for r.Next() {
		records = append(records, bytes.Clone(r.Record()))
	}
	return records, r.Err()
}

func TestSectionsComeBackInOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 30 {
		sections := make([][][]byte, 1+rng.IntN(1<<rng.IntN(10)))
		for i := range sections {
			sections[i] = randomRecords(rng, rng.IntN(30000/len(sections)))
		}
		data, file := writeFile(t, sections, 1<<(10+rng.IntN(14)))
		from := rng.IntN(len(sections))
		to := from + 1 + rng.IntN(len(sections)-from)
		got, err := readFile(t, filepath.Join(t.TempDir(), "file"), data, file, from, to)
		if want := slices.Concat(sections[from:to]...); err != nil || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("sections %d to %d: got %d records, want %d: %v", from, to, len(got), len(want), err)
		}
	}
}

func TestEveryCutAndFlipIsNoticed(t *testing.T) {
	records := [][]byte{[]byte("one"), {}, bytes.Repeat([]byte("long"), 50), []byte("last")}
	data, file := writeFile(t, [][][]byte{records}, 1)
	file.Index = nil
	name := filepath.Join(t.TempDir(), "file")
	for i := len(header); i < len(data); i++ {
		flipped := bytes.Clone(data)
		flipped[i] ^= 4
		for _, bad := range [][]byte{data[:i], flipped} {
			_, err := readFile(t, name, bad, file, 0, 1)
			if _, ok := errors.AsType[*DamageError](err); !ok {
				t.Fatalf("damage at byte %d of %d gave %v", i, len(bad), err)
			}
		}
	}
}

func FuzzReader(f *testing.F) {
	want := [][]byte{[]byte("one"), bytes.Repeat([]byte("long"), 50)}
	data, file := writeFile(f, [][][]byte{want}, 1)
	f.Add(data)
	name := filepath.Join(f.TempDir(), "file")
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := readFile(t, name, data, file, 0, 1); err == nil && !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("read %q without an error", got)
		}
	})
}

func TestSpoolAndArrayOutgrowMemory(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	space := Space{Memory: slabSize, Dir: t.TempDir()}
	spool, array := NewSpool(space), NewArray(1<<20, space)
	defer spool.Reset()
	records, tickets, places := randomRecords(rng, 5000), []Ticket{}, rng.Perm(1<<20)
	for i, record := range records {
		ticket, err := spool.Put(record)
		if err != nil {
			t.Fatal(err)
		}
		tickets = append(tickets, ticket)
		array.Set(int64(places[i]), uint64(i+1))
	}
	for _, i := range rng.Perm(len(records)) {
		if got, err := spool.Get(tickets[i]); err != nil || !bytes.Equal(got, records[i]) {
			t.Fatalf("record %d: %v", i, err)
		}
		if set, unset := array.Get(int64(places[i])), array.Get(int64(places[len(records)+i])); set != uint64(i+1) || unset != 0 {
			t.Fatalf("element %d is %d, and an unset one %d", i, set, unset)
		}
	}
	if spool.spill.size == 0 || array.spill.size == 0 || array.Close() != nil {
		t.Error("nothing was spilled, or the array failed")
	}
}

func BenchmarkSort(b *testing.B) {
	for name, memory := range map[string]int64{"in-memory": 1 << 30, "spilled": 8 << 20} {
		b.Run(name, func(b *testing.B) {
			const n = 2 << 20
			rng := rand.New(rand.NewPCG(1, 1))
			var record Record
			for b.Loop() {
				s := NewSorter(b.Context(), Space{Memory: memory})
				for i := range uint64(n) {
					record = record[:0].Fixed(rng.Uint64(), 6).Uint(i % 21).Uint(0).Uint(i / 21)
					s.Add(record)
				}
				for _ = s.Sort(); s.Next(); {
				}
				s.Close()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/n, "ns/record")
		})
	}
}

func TestSkipLandsWhereNextWould(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	records := randomRecords(rng, 20_000)
	data, file := writeFile(t, [][][]byte{records}, 1<<20)
	for _, most := range []int{2, 50, 5000} {
		r, err := Open(t.Context(), InMemory(data), "file", file, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		for passed := 0; passed <= len(records); {
			n := 1 + rng.IntN(most)
			passed += n
			if found := r.Skip(int64(n)); found != (passed <= len(records)) || found && !bytes.Equal(r.Record(), records[passed-1]) {
				t.Fatalf("skipping %d to record %d went wrong: %v", n, passed, r.Err())
			}
		}
		_ = r.Close()
	}
}

func TestAWriterReadsBackItsSections(t *testing.T) {
	rng, spilled := rand.New(rand.NewPCG(7, 7)), 0
	for range 20 {
		want := make([][][]byte, 1+rng.IntN(50))
		w := NewWriter(len(want), Space{Memory: 1 << (16 + rng.IntN(8)), Dir: t.TempDir()})
		for _, record := range randomRecords(rng, rng.IntN(30_000)) {
			section := rng.IntN(len(want))
			want[section] = append(want[section], record)
			w.Add(section, record)
		}
		for i := range 2 * len(want) {
			var got [][]byte
			r := w.Open(i / 2)
			for r.Next() {
				got = append(got, bytes.Clone(r.Record()))
			}
			if err := cmp.Or(r.Err(), r.Close()); err != nil || !slices.EqualFunc(got, want[i/2], bytes.Equal) {
				t.Fatalf("%d records came back as %d: %v", len(want[i/2]), len(got), err)
			}
		}
		spilled += int(min(w.spill.size, 1))
		w.Close()
	}
	if spilled == 0 {
		t.Error("no writer spilled")
	}
}
