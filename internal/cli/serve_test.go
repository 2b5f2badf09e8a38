package cli_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestOneProcessServesAWholeJob(t *testing.T) {
	in, out := Folder(t, Corpus(1, 400), 4), t.TempDir()
	planned := decode(t, Minwise(t, "plan", in, "--out", out, "--shard-size", "20KiB", "--json").Succeed(t))
	server := exec.CommandContext(t.Context(), Binary(t), "task", out, "--serve")
	requests, err := server.StdinPipe()
	Must(t, err)
	output, err := server.StdoutPipe()
	Must(t, err)
	Must(t, server.Start())
	replies := bufio.NewScanner(output)
	reply := func() map[string]any {
		if !replies.Scan() {
			t.Fatal("the process ended")
		}
		return decode(t, replies.Text())
	}

	for request, code := range map[string]string{
		`nonsense`: "invalid", `{}`: "invalid", `{"stage":"sketch","indx":1}`: "invalid", `{"stage":"sketch","index":999}`: "invalid",
		`{"stage":"summary","index":0}`: "unfinished", `{"job":"another"}`: "not_shared",
	} {
		fmt.Fprintln(requests, request)
		if got := reply(); got["code"] != code || (got["permanent"] == true) == (code == "unfinished") {
			t.Errorf("%s got %v", request, got)
		}
	}
	for _, ran := range []bool{true, false} {
		for _, s := range planned["stages"].([]any) {
			stage := s.(map[string]any)
			tasks := int(stage["tasks"].(float64))
			for index := range tasks {
				fmt.Fprintf(requests, `{"stage":%q,"index":%d}`+"\n", stage["name"], index)
			}
			for range tasks {
				if got := reply(); got["stage"] != stage["name"] || got["ran"] != ran || got["code"] != nil {
					t.Fatalf("a task of %v got %v, want ran %v", stage, got, ran)
				}
			}
		}
	}
	Must(t, requests.Close())
	Must(t, server.Wait())
	Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}}))
}

func TestAWorkerSaysWhatItCannotSee(t *testing.T) {
	first, second, out := Folder(t, Corpus(1, 20), 2), Folder(t, Corpus(2, 20), 2), t.TempDir()
	Minwise(t, "plan", first, second, "--out", out).Succeed(t)
	id := decode(t, Minwise(t, "status", out, "--json").Succeed(t))["id"]
	open := func() map[string]any {
		server := exec.Command(Binary(t), "task", out, "--serve")
		server.Stdin = strings.NewReader(fmt.Sprintf(`{"job":%q}`, id))
		return decode(t, Start(t, server).Succeed(t))
	}
	if got := open(); got["code"] != nil {
		t.Error(got)
	}
	for _, folder := range []string{second, out} {
		Must(t, os.RemoveAll(folder))
		if got := open(); got["code"] != "not_shared" || !strings.Contains(got["error"].(string), folder) {
			t.Errorf("without %s: %v", folder, got)
		}
	}
}
