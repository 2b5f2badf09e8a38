// Package crawltest reads web pages whose main content is known, and scores extracted text
// and removals against it.
package crawltest

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/ulikunitz/xz"
)

// A Truth is the main content of the page with an ID.
type Truth struct{ ID, Type, Text string }

// HeldOut reports whether a labelled page is one of the fifth that no model is trained or tuned on:
// those whose numbers end in 0 or 5.
func HeldOut(id string) bool {
	id = strings.TrimSuffix(id, ".example/")
	return strings.HasSuffix(id, "0") || strings.HasSuffix(id, "5")
}

// UnseenSites are Debian packages whose pages mark their content, and that no model is trained on.
var UnseenSites = []string{"cmake-doc", "python-scipy-doc"}

// read calls use with the content of a file, which may be in gzip or xz.
func read(path string, use func(*bufio.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var content io.Reader = bufio.NewReader(file)
	switch filepath.Ext(path) {
	case ".gz":
		content, err = gzip.NewReader(content)
	case ".xz":
		content, err = xz.NewReader(content)
	}
	if err == nil {
		err = use(bufio.NewReader(content))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// ReadTruth returns the lines of JSON Lines files, by ID.
func ReadTruth(paths ...string) (map[string]Truth, error) {
	truth := map[string]Truth{}
	for _, path := range paths {
		err := read(path, func(r *bufio.Reader) error {
			for lines := json.NewDecoder(r); lines.More(); {
				var t Truth
				if err := lines.Decode(&t); err != nil {
					return err
				}
				truth[t.ID] = t
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return truth, nil
}

// EachPage visits the pages of a WARC file that holds nothing but plain HTTP responses.
func EachPage(path string, visit func(id string, page []byte)) error {
	return read(path, func(r *bufio.Reader) error {
		lines := textproto.NewReader(r)
		for {
			line, err := lines.ReadLine()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
			if line == "" {
				continue
			}
			id, page, err := readRecord(lines)
			if err != nil {
				return err
			}
			visit(id, page)
		}
	})
}

func readRecord(lines *textproto.Reader) (id string, page []byte, err error) {
	headers, err := lines.ReadMIMEHeader()
	if err != nil {
		return "", nil, err
	}
	size, err := strconv.Atoi(headers.Get("Content-Length"))
	if err != nil {
		return "", nil, err
	}
	block := make([]byte, size)
	if _, err := io.ReadFull(lines.R, block); err != nil {
		return "", nil, err
	}
	_, page, _ = bytes.Cut(block, []byte("\r\n\r\n"))
	return headers.Get("WARC-Target-URI"), page, nil
}

// Words returns the runs of letters, numbers and underscores in text, in lower case. A Chinese or
// Japanese character is a word by itself.
func Words(text string) (words []string) {
	standsAlone := func(r rune) bool { return r >= 0x3040 && r <= 0x30ff || r >= 0x3400 && r <= 0x9fff }
	separates := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) && !standsAlone(r) }
	for run := range strings.FieldsFuncSeq(strings.ToLower(text), separates) {
		for at := strings.IndexFunc(run, standsAlone); at >= 0; at = strings.IndexFunc(run, standsAlone) {
			const size = len("字")
			if at > 0 {
				words = append(words, run[:at])
			}
			words = append(words, run[at:at+size])
			run = run[at+size:]
		}
		if run != "" {
			words = append(words, run)
		}
	}
	return words
}

// F1 returns the harmonic mean of the precision and recall of found's words.
func F1(found, truth string) float64 {
	foundWords, trueWords := Words(found), Words(truth)
	if len(foundWords)+len(trueWords) == 0 {
		return 1
	}
	left := map[string]int{}
	for _, word := range trueWords {
		left[word]++
	}
	shared := 0
	for _, word := range foundWords {
		if left[word] > 0 {
			left[word]--
			shared++
		}
	}
	return 2 * float64(shared) / float64(len(foundWords)+len(trueWords))
}

// HeldOutF1 returns the mean F1 of the held-out pages, or 0 if there are none. A page without found text scores 0.
func HeldOutF1(found map[string]string, truth map[string]Truth) float64 {
	var sum, pages float64
	for id, page := range truth {
		if HeldOut(id) {
			sum += F1(found[id], page.Text)
			pages++
		}
	}
	return sum / max(pages, 1)
}
