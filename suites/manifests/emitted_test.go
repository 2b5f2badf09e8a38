package manifests

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

// A controlPlane stands in for the API server and the Job controller, as far as the
// manifests use them. Its pods are containers that share the host's loopback.
type controlPlane struct {
	*testing.T
	mu      sync.Mutex
	jobs    map[string]*batchv1.Job
	role    rbacv1.PolicyRule
	account string // a folder with the pods' token
	env     []string
	running sync.WaitGroup
}

func (c *controlPlane) pod(spec corev1.PodSpec, more ...string) error {
	container := spec.Containers[0]
	args := append([]string{
		"run", "--rm", "--network", "host", "--read-only", "--cap-drop", "ALL", "--tmpfs", "/tmp:mode=1777",
		"--user", fmt.Sprint(*spec.SecurityContext.RunAsUser),
	}, more...)
	if len(container.EnvFrom) > 0 && container.EnvFrom[0].SecretRef.Name == "aws" {
		args = append(args, c.env...)
	}
	args = append(args, container.Image)
	for _, arg := range container.Args {
		args = append(args, strings.NewReplacer("$$", "$", "$(HOME)", "/expanded").Replace(arg))
	}
	if output, err := exec.Command("docker", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

func (c *controlPlane) runJob(j *batchv1.Job) {
	outcome := batchv1.JobCondition{Type: batchv1.JobComplete, Status: corev1.ConditionTrue}
	for index := range *j.Spec.Completions {
		if err := c.pod(j.Spec.Template.Spec, "-e", fmt.Sprint("JOB_COMPLETION_INDEX=", index)); err != nil {
			outcome.Type, outcome.Message = batchv1.JobFailed, err.Error()
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	j.Status.Conditions = append(j.Status.Conditions, outcome)
}

func (c *controlPlane) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c.mu.Lock()
	defer c.mu.Unlock()
	folder, name := path.Split(r.URL.Path)
	if r.Header.Get("Authorization") != "Bearer token" || folder != "/apis/batch/v1/namespaces/crawl/jobs/" ||
		!slices.Contains(c.role.ResourceNames, name) || !slices.Contains(c.role.Verbs, strings.ToLower(r.Method)) {
		c.Errorf("the Role does not allow %s %s", r.Method, r.URL)
		http.Error(w, "forbidden", http.StatusForbidden)
		return
	}
	j := c.jobs[name]
	if r.Method == http.MethodPatch && r.Header.Get("Content-Type") == "application/merge-patch+json" {
		wasSuspended := *j.Spec.Suspend
		if err := json.NewDecoder(r.Body).Decode(j); err != nil {
			c.Errorf("the patch of %s: %v", name, err)
		}
		if wasSuspended && !*j.Spec.Suspend {
			c.running.Go(func() { c.runJob(j) })
		}
	}
	_ = json.NewEncoder(w).Encode(j)
}

// apply runs the manifests, and returns the error of the Job that is not suspended.
func apply(t *testing.T, manifests string) error {
	c := &controlPlane{T: t, jobs: map[string]*batchv1.Job{}, account: t.TempDir()}
	for _, name := range []string{"AWS_ENDPOINT_URL", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
		c.env = append(c.env, "-e", name)
	}
	var first *batchv1.Job
	for _, object := range decodeStrictly(t, manifests) {
		switch o := object.(type) {
		case *rbacv1.Role:
			c.role = o.Rules[0]
		case *batchv1.Job:
			rule := o.Spec.PodFailurePolicy.Rules[0]
			checkPod(t, o.Spec.Template.Spec)
			if o.Spec.Template.Spec.RestartPolicy != corev1.RestartPolicyNever || o.Namespace != "crawl" ||
				rule.Action != batchv1.PodFailurePolicyActionIgnore || rule.OnPodConditions[0].Type != corev1.DisruptionTarget {
				t.Errorf("%+v", o)
			}
			c.jobs[o.Name] = o
			if o.Spec.Suspend == nil {
				first = o
			} else if *o.Spec.CompletionMode != batchv1.IndexedCompletion || *o.Spec.BackoffLimitPerIndex == 0 || *o.Spec.Completions > 2 {
				t.Errorf("%+v", o.Spec)
			}
		}
	}

	server := httptest.NewTLSServer(c)
	defer server.Close()
	defer c.running.Wait()
	Must(t, os.Chmod(c.account, 0o755))
	Write(t, c.account+"/ca.crt", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	Write(t, c.account+"/token", "token")
	Write(t, c.account+"/namespace", "crawl")
	address, _ := url.Parse(server.URL)
	return c.pod(first.Spec.Template.Spec, "-v", c.account+":/var/run/secrets/kubernetes.io/serviceaccount:ro",
		"-e", "KUBERNETES_SERVICE_HOST="+address.Hostname(), "-e", "KUBERNETES_SERVICE_PORT="+address.Port())
}

func TestEmittedJobsGiveTheRowsOfRun(t *testing.T) {
	s3test.Start(t)
	folder := Folder(t, Corpus(1, 1000), 2)
	Write(t, folder+"/0002.jsonl", "{\"text\":\"fine\"}\n{oops}\n")
	in, out := s3test.Upload(t, folder, s3test.Bucket+"/in"), s3test.Bucket+"/out: \"$(HOME)\" #1"
	emit := func(onError string) string {
		manifests := Minwise(t, "plan", in, "--out", out, "--shard-size", "150KiB", "--on-error", onError, "--emit", "kubernetes",
			"--namespace", "crawl", "--credentials-secret", "aws", "--service-account", "reader", "--volume", "claim:/mnt/data", "--max-array", "2").Succeed(t)
		if strings.Contains(manifests, s3test.SecretKey) {
			t.Error("the manifests hold a credential")
		}
		return manifests
	}
	WantError(t, apply(t, emit("fail")), "-sketch failed", "record 2")
	Must(t, apply(t, emit("skip")))
	Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}, OnError: job.OnErrorSkip}))
}
