package kubernetes

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

// checkJobs returns the name of the Job that is not suspended.
func checkJobs(t *testing.T, manifests string) (first string) {
	for _, object := range decodeStrictly(t, manifests) {
		j, ok := object.(*batchv1.Job)
		if !ok {
			continue
		}
		rule := j.Spec.PodFailurePolicy.Rules[0]
		checkPod(t, j.Spec.Template.Spec)
		if j.Spec.Template.Spec.RestartPolicy != corev1.RestartPolicyNever || j.Namespace != namespace ||
			rule.Action != batchv1.PodFailurePolicyActionIgnore || rule.OnPodConditions[0].Type != corev1.DisruptionTarget {
			t.Errorf("%+v", j)
		}
		if j.Spec.Suspend == nil {
			first = j.Name
		} else if *j.Spec.CompletionMode != batchv1.IndexedCompletion || *j.Spec.BackoffLimitPerIndex == 0 || *j.Spec.Completions > 2 {
			t.Errorf("%+v", j.Spec)
		}
	}
	return first
}

// run applies manifests, and works until their first Job ends. It returns the logs of the pods that
// failed if that Job did, and how many failures Kubernetes counted. Then it deletes the manifests.
func (n *node) run(manifests string) (counted int32, err error) {
	first, file := checkJobs(n.t, manifests), Write(n.t, n.t.TempDir()+"/job.yaml", manifests)
	n.kubectl("apply", "--filename", file)
	var outcome batchv1.JobConditionType
	Await(n.t, "the end of "+first, func() bool {
		n.sync()
		var jobs batchv1.JobList
		n.list("/apis/batch/v1", "jobs", &jobs)
		counted = 0
		for _, j := range jobs.Items {
			counted += j.Status.Failed
			for _, c := range j.Status.Conditions {
				if j.Name == first && (c.Type == batchv1.JobComplete || c.Type == batchv1.JobFailed) {
					outcome = c.Type
				}
			}
		}
		return outcome != ""
	})
	if allowed := Start(n.t, n.command("auth", "can-i", "patch", "jobs/another", "--as", "system:serviceaccount:"+namespace+":"+first)); allowed.Exit() != 1 || allowed.Printed() != "no\n" {
		n.t.Errorf("may the sequence change other Jobs? %s%s", allowed.Printed(), allowed.Log())
	}
	n.kubectl("delete", "--filename", file)
	if outcome == batchv1.JobFailed {
		return counted, errors.New(strings.Join(n.failures, "\n"))
	}
	return counted, nil
}

func TestOnARealControlPlane(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	c := startControlPlane(t)
	runEmittedJobs(t, c)
	applyStandingCluster(t, c)
}

func runEmittedJobs(t *testing.T, c *controlPlane) {
	s3test.Start(t)
	secret := []string{"create", "secret", "generic", "aws"}
	for _, name := range []string{"AWS_ENDPOINT_URL", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
		secret = append(secret, "--from-literal", name+"="+os.Getenv(name))
	}
	c.kubectl(secret...)
	c.kubectl("create", "serviceaccount", "reader")
	n := &node{controlPlane: c, image: sandbox.Build(t, "Dockerfile", "image"), seen: map[types.UID]bool{}, running: map[*Process]corev1.Pod{}}

	folder := Folder(t, Corpus(1, 1000), 2)
	Write(t, folder+"/0002.jsonl", "{\"text\":\"fine\"}\n{oops}\n")
	in, out := s3test.Upload(t, folder, s3test.Bucket+"/in"), s3test.Bucket+"/out: \"$(HOME)\" #1"
	emit := func(onError string) string {
		manifests := Minwise(t, "plan", in, "--out", out, "--shard-size", "150KiB", "--on-error", onError, "--emit", "kubernetes",
			"--namespace", namespace, "--credentials-secret", "aws", "--service-account", "reader", "--volume", "claim:/mnt/data", "--max-array", "2").Succeed(t)
		if strings.Contains(manifests, s3test.SecretKey) {
			t.Error("the manifests hold a credential")
		}
		return manifests
	}
	_, err := n.run(emit("fail"))
	WantError(t, err, "-sketch failed", "record 2")

	n.evictions, n.failures = 2, nil
	counted, err := n.run(emit("skip"))
	Must(t, err)
	if counted > 0 || n.evictions > 0 {
		t.Errorf("%d failures were counted, and %d evictions are left: %q", counted, n.evictions, n.failures)
	}
	Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}, OnError: job.OnErrorSkip}))
}

// applyStandingCluster requires that the pods are admitted. The Compose suite runs such a cluster.
func applyStandingCluster(t *testing.T, c *controlPlane) {
	c.kubectl("apply", "--filename", filepath.Join(Root(t), "deploy", "kubernetes", "cluster.yaml"))
	Await(t, "three coordinators and a worker", func() bool {
		var pods corev1.PodList
		c.list("/api/v1", "pods", &pods)
		count := map[string]int{}
		for _, pod := range pods.Items {
			count[pod.Labels["app.kubernetes.io/component"]]++
		}
		return count["coordinator"] == 3 && count["worker"] > 0
	})
}
