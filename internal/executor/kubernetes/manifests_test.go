package kubernetes_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/minwise/minwise/internal/executor/kubernetes"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

type pod struct {
	Context struct {
		User    int  `yaml:"runAsUser"`
		NonRoot bool `yaml:"runAsNonRoot"`
	} `yaml:"securityContext"`
	Containers []struct {
		Resources struct{ Requests, Limits map[string]string }
	}
}

// taskPod returns the pod of a job's first stage.
func taskPod(t *testing.T, out string, volumes ...kubernetes.Volume) pod {
	var manifests bytes.Buffer
	jobtest.Must(t, kubernetes.Manifests{
		Name: "job", Stages: []job.Stage{{Name: "sketch", Tasks: 1}}, Task: []string{"task", out},
		Image: "minwise", Volumes: volumes, MaxArray: 1, Parallelism: 1, Memory: 2 << 30,
	}.Write(&manifests))
	var first struct {
		Spec struct{ Template struct{ Spec pod } }
	}
	jobtest.Must(t, yaml.Unmarshal(manifests.Bytes(), &first))
	return first.Spec.Template.Spec
}

func TestTasksRunAsTheOwnerOfTheirFolder(t *testing.T) {
	out := t.TempDir()
	volume := kubernetes.Volume{Claim: "claim", Path: filepath.Dir(out)}
	if got := taskPod(t, out, volume).Context; got.User != os.Getuid() || got.NonRoot != (os.Getuid() != 0) {
		t.Errorf("on a volume, tasks run as %+v", got)
	}
	if got := taskPod(t, "s3://corpus/out", volume).Context; got.User != 65532 || !got.NonRoot {
		t.Errorf("in S3, tasks run as %+v", got)
	}
}

func TestSpillsAreRequestedAndLimited(t *testing.T) {
	resources := taskPod(t, "s3://corpus/out").Containers[0].Resources
	if resources.Requests["ephemeral-storage"] != "10240Mi" || resources.Limits["ephemeral-storage"] != "10240Mi" {
		t.Errorf("got %+v", resources)
	}
}
