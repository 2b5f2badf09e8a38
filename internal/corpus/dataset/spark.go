package dataset

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/storage"
)

// sparkLog is the folder in which a streaming job of Spark lists the files of each batch that it
// committed. A batch named .compact lists those of all earlier batches too.
const sparkLog = "_spark_metadata"

var sparkBatch = regexp.MustCompile(`^\d+(\.compact)?$`)

func batchNumber(batch storage.Object) int64 {
	return number(strings.TrimSuffix(path.Base(batch.Name), ".compact"))
}

// replaySpark returns the committed files of a folder by their paths within it.
func replaySpark(ctx context.Context, store storage.Store, folder string, log []storage.Object) (map[string]bool, error) {
	slices.SortFunc(log, func(a, b storage.Object) int { return cmp.Compare(batchNumber(a), batchNumber(b)) })
	var next int64
	for i, batch := range slices.Backward(log) {
		if strings.HasSuffix(batch.Name, ".compact") {
			log, next = log[i:], batchNumber(batch)
			break
		}
	}
	live := map[string]bool{}
	for _, batch := range log {
		if batchNumber(batch) != next {
			return nil, &unreadableError{fmt.Sprintf("its log lacks batch %d", next)}
		}
		next++
		data, err := objects.Read(ctx, store, batch.Name)
		if err != nil {
			return nil, err
		}
		version, entries, _ := bytes.Cut(data, []byte("\n"))
		if string(bytes.TrimSpace(version)) != "v1" {
			return nil, &unreadableError{"its log has an unknown version"}
		}
		for line := range bytes.Lines(bytes.TrimSpace(entries)) {
			var entry struct{ Path, Action string }
			if json.Unmarshal(line, &entry) != nil {
				return nil, errDamagedLog
			}
			name := pathWithin(folder, unescape(entry.Path))
			live[name] = true
			if entry.Action == "delete" {
				delete(live, name)
			}
		}
	}
	return live, nil
}

// pathWithin takes the address that a file had when it was written, since when the folder may
// have moved. Only partitions, such as day=1, stand between the folder and the file.
func pathWithin(folder, address string) string {
	parts := strings.Split(address, "/")
	first := len(parts) - 1
	for first > 0 && strings.Contains(parts[first-1], "=") && parts[first-1] != path.Base(folder) {
		first--
	}
	return strings.Join(parts[first:], "/")
}
