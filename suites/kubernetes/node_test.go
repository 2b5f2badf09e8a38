package kubernetes

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

const accountFolder = "/var/run/secrets/kubernetes.io/serviceaccount"

// A node stands in for the scheduler and the kubelet. It runs each pod from the image's files,
// as the pod's user, and reports how that ended.
type node struct {
	*controlPlane
	image *sandbox.Image
	seen  map[types.UID]bool
	// running holds the pods whose end is not reported yet.
	running map[*Process]corev1.Pod
	// evictions is how many more pods of tasks to evict before they start.
	evictions int
	// failures holds the log of each pod that failed.
	failures []string
}

// sync starts the new pods, and reports those that have ended.
func (n *node) sync() {
	var pods corev1.PodList
	n.list("/api/v1", "pods", &pods)
	for _, pod := range pods.Items {
		if n.seen[pod.UID] {
			continue
		}
		n.seen[pod.UID] = true
		if n.evictions > 0 && pod.Spec.Containers[0].Name == "task" {
			n.evictions--
			n.report(pod, 137, corev1.PodCondition{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue})
			continue
		}
		n.running[n.start(pod)] = pod
	}
	for process, pod := range n.running {
		if !process.Ended() {
			continue
		}
		delete(n.running, process)
		if process.Exit() != 0 {
			n.failures = append(n.failures, process.Log())
		}
		n.report(pod, process.Exit())
	}
}

func (n *node) start(pod corev1.Pod) *Process {
	spec := pod.Spec.Containers[0]
	var mounts []sandbox.Mount
	for _, mount := range spec.VolumeMounts {
		folder := n.t.TempDir()
		Must(n.t, os.Chmod(folder, 0o777))
		if mount.MountPath == accountFolder {
			Write(n.t, folder+"/ca.crt", n.authority)
			Write(n.t, folder+"/namespace", pod.Namespace)
			Write(n.t, folder+"/token", n.kubectl("create", "token", pod.Spec.ServiceAccountName))
		}
		mounts = append(mounts, sandbox.Mount{Folder: folder, Path: mount.MountPath, ReadOnly: mount.ReadOnly})
	}
	container := n.image.NewContainer(n.t, mounts...)
	container.User = fmt.Sprint(*pod.Spec.SecurityContext.RunAsUser, ":", *pod.Spec.SecurityContext.RunAsGroup)

	// Kubernetes expands $(NAME) in arguments, unless the dollar sign is doubled.
	expansions := []string{"$$", "$"}
	for name, value := range n.environment(pod) {
		container.Env = append(container.Env, name+"="+value)
		expansions = append(expansions, "$("+name+")", value)
	}
	args := slices.Clone(n.image.Entrypoint)
	for _, arg := range spec.Args {
		args = append(args, strings.NewReplacer(expansions...).Replace(arg))
	}
	return Start(n.t, container.Command(args...))
}

func (n *node) environment(pod corev1.Pod) map[string]string {
	env := map[string]string{"HOME": "/expanded", "KUBERNETES_SERVICE_HOST": apiHost, "KUBERNETES_SERVICE_PORT": apiPort}
	for _, source := range pod.Spec.Containers[0].EnvFrom {
		var secret corev1.Secret
		n.list("/api/v1", "secrets/"+source.SecretRef.Name, &secret)
		for name, value := range secret.Data {
			env[name] = string(value)
		}
	}
	for _, variable := range pod.Spec.Containers[0].Env {
		env[variable.Name] = variable.Value
		if variable.ValueFrom == nil {
			continue
		}
		// The Job controller passes the index as a reference to a label.
		_, label, _ := strings.Cut(variable.ValueFrom.FieldRef.FieldPath, "'")
		env[variable.Name] = pod.Labels[strings.TrimSuffix(label, "']")]
	}
	return env
}

// report dates a pod's end an hour back, which spares the test the controller's waits between tries.
func (n *node) report(pod corev1.Pod, exitCode int, conditions ...corev1.PodCondition) {
	ended := corev1.ContainerStateTerminated{ExitCode: int32(exitCode), FinishedAt: metav1.NewTime(time.Now().Add(-time.Hour))}
	status := corev1.PodStatus{Phase: corev1.PodSucceeded, Conditions: conditions, ContainerStatuses: []corev1.ContainerStatus{
		{Name: pod.Spec.Containers[0].Name, State: corev1.ContainerState{Terminated: &ended}},
	}}
	if exitCode != 0 {
		status.Phase = corev1.PodFailed
	}
	err := n.request(http.MethodPatch, "/api/v1/namespaces/"+namespace+"/pods/"+pod.Name+"/status", map[string]any{"status": status}, nil)
	// The controller deletes the other pods of a Job that has failed.
	if err != nil && !strings.Contains(err.Error(), "NotFound") {
		n.t.Fatal(err)
	}
}
