package corpus_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
)

func noise(rng *rand.Rand, words int) string {
	var text strings.Builder
	for range words {
		fmt.Fprintf(&text, "%x ", rng.Uint64())
	}
	return text.String()
}

// memberCrawl returns a member for each of 200 texts, of about 3 kB each.
func memberCrawl(t *testing.T, rng *rand.Rand) []string {
	var members []string
	for i := range 200 {
		members = append(members, packText(t, "gz", record("conversion", "", fmt.Sprint(i, " ", noise(rng, 300)))))
	}
	return members
}

// sameInParts requires every split of a file to give the rows of the whole, which it returns.
func sameInParts(t *testing.T, content string) []string {
	t.Helper()
	f := save(t, "a.warc.gz", content, skip)
	whole, err := f.read()
	must(t, err)
	for _, n := range []int64{2, 7, 40} {
		pieces, err := f.reader.Split(t.Context(), f.object, n)
		must(t, err)
		rows, err := f.read(pieces...)
		if err != nil || len(pieces) != int(n) || !slices.Equal(rows, whole) {
			t.Fatalf("%d of %d pieces give %d rows, and the whole %d: %v", len(pieces), n, len(rows), len(whole), err)
		}
	}
	// A copy numbers the rows alike.
	last := int64(len(whole))
	for whole[last-1][0] == '!' {
		last--
	}
	copied, _ := f.copy(func(row int64) bool { return row == last })
	copied.want(whole[last-1])
	return whole
}

func TestWARCInGzipIsSplitAtItsMembers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	members := memberCrawl(t, rng)
	// An archive that was crawled lies in stored blocks, where its own members can be seen.
	stored := func(w io.Writer) io.WriteCloser {
		z, _ := gzip.NewWriterLevel(w, gzip.NoCompression)
		return z
	}
	members[50] += through(stored, response("Content-Type: application/warc", strings.Join(memberCrawl(t, rng), "")))
	spread := record("conversion", "", noise(rng, 20_000))
	members[100] = packText(t, "gz", spread[:90_000]) + packText(t, "gz", spread[90_000:])
	members[150] += strings.Repeat("\x00", 5000)
	content := strings.Join(members, "")
	if rows := sameInParts(t, content); len(rows) != 200 || slices.ContainsFunc(rows, func(row string) bool { return row[0] == '!' }) {
		t.Errorf("%d rows, want 200 without a bad one", len(rows))
	}

	f := save(t, "a.warc.gz", content, job.Spec{})
	pieces, err := f.reader.Split(t.Context(), f.object, 4)
	must(t, err)
	if rows, err := f.read(pieces[3]); err != nil || len(rows) < 50 || len(rows) > 150 {
		t.Errorf("the last of 4 parts has %d rows: %v", len(rows), err)
	}

	oneStream := packText(t, "gz", record("conversion", "", noise(rng, 20_000))+spread)
	if n := save(t, "a.warc.gz", oneStream, job.Spec{}).checkCopyAndSplit(); n != 1 {
		t.Errorf("one member was cut into %d pieces", n)
	}
}

func TestDamagedWARCInGzipReadsTheSameInParts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	sound := memberCrawl(t, rng)
	documents := sameInParts(t, strings.Join(sound, ""))
	for trial := range 24 {
		members := slices.Clone(sound)
		for range 1 + trial%3 {
			i := 40 + rng.IntN(160)
			member := []byte(members[i])
			switch at := rng.IntN(len(member)); rng.IntN(5) {
			case 0:
				member[min(at+10, len(member)-1)] ^= 0x55
			case 1:
				member = member[:at+1]
			case 2:
				member = append(member, "stray"...)
			case 3:
				member[0] = 'x'
			default:
				member = []byte(packText(t, "gz", strings.Replace(record("conversion", "", "short"), "Length: 5", "Length: 500000", 1)))
			}
			members[i] = string(member)
		}
		content := strings.Join(members, "")
		rows := sameInParts(t, content)
		good := slices.DeleteFunc(slices.Clone(rows), func(row string) bool { return row[0] == '!' })
		if len(good) == len(rows) || len(good) < 140 || slices.ContainsFunc(good, func(row string) bool { return !slices.Contains(documents, row) }) {
			t.Fatalf("trial %d: %d rows, of which %d are documents, some perhaps altered", trial, len(rows), len(good))
		}
		f := save(t, "a.warc.gz", content, job.Spec{})
		pieces, err := f.reader.Split(t.Context(), f.object, 7)
		must(t, err)
		for _, parts := range [][]corpus.Piece{nil, pieces} {
			if _, err := f.read(parts...); err == nil {
				t.Errorf("trial %d: %d pieces hide the damage", trial, len(parts))
			}
		}
	}
}

func TestWARCInZstdWithADictionary(t *testing.T) {
	var records [][]byte
	rng := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		records = append(records, []byte(record("conversion", "", noise(rng, 50))))
	}
	dictionary, err := zstd.BuildDict(zstd.BuildDictOptions{ID: 40000, Contents: records, History: bytes.Join(records[:5], nil), Offsets: [3]int{1, 4, 8}})
	must(t, err)
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderDict(dictionary))
	must(t, err)
	for _, frame := range []string{string(dictionary), packText(t, "zst", string(dictionary))} {
		content := binary.LittleEndian.AppendUint32([]byte("\x5d\x2a\x4d\x18"), uint32(len(frame)))
		content = append(content, frame...)
		for _, text := range []string{"one", "two"} {
			content = encoder.EncodeAll([]byte(record("conversion", "", text)), content)
		}
		f := save(t, "a.warc.zst", content, job.Spec{})
		f.want("u|one", "u|two")
		f.checkCopyAndSplit()
	}
}
