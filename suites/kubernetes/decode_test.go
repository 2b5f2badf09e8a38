// Package kubernetes checks the manifests against the API's types, and applies them to a real API
// server and Job controller, with a stand-in for the node.
package kubernetes

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

func decodeStrictly(t *testing.T, manifests string) (objects []runtime.Object) {
	t.Helper()
	scheme := runtime.NewScheme()
	Must(t, errors.Join(appsv1.AddToScheme(scheme), batchv1.AddToScheme(scheme), corev1.AddToScheme(scheme), policyv1.AddToScheme(scheme), rbacv1.AddToScheme(scheme)))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for documents := yaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifests))); ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects
		}
		Must(t, err)
		if !strings.Contains(string(document), "kind:") {
			continue // only comments
		}
		object, _, err := decoder.Decode(document, nil, nil)
		Must(t, err)
		objects = append(objects, object)
	}
}

// checkPod looks at what strict decoding lets pass: the values of enumerations.
func checkPod(t *testing.T, pod corev1.PodSpec) {
	t.Helper()
	c := pod.Containers[0]
	if !*pod.SecurityContext.RunAsNonRoot || pod.SecurityContext.SeccompProfile.Type != corev1.SeccompProfileTypeRuntimeDefault ||
		*c.SecurityContext.AllowPrivilegeEscalation || !*c.SecurityContext.ReadOnlyRootFilesystem || c.Resources.Limits.Memory().IsZero() {
		t.Errorf("%s is not confined: %+v", c.Name, pod)
	}
	// Every flag exists if the command gets as far as its help.
	Minwise(t, append(slices.Clone(c.Args), "--help")...).Succeed(t)
	for _, probe := range []*corev1.Probe{c.LivenessProbe, c.ReadinessProbe} {
		if probe != nil && probe.Exec != nil {
			Minwise(t, append(probe.Exec.Command[1:], "--help")...).Succeed(t)
		}
	}
}

func TestStandingCluster(t *testing.T) {
	manifests, err := os.ReadFile(filepath.Join(Root(t), "deploy", "kubernetes", "cluster.yaml"))
	Must(t, err)
	var kinds []string
	for _, object := range decodeStrictly(t, string(manifests)) {
		kinds = append(kinds, object.GetObjectKind().GroupVersionKind().Kind)
		switch o := object.(type) {
		case *appsv1.StatefulSet:
			checkPod(t, o.Spec.Template.Spec)
			if o.Spec.PodManagementPolicy != appsv1.ParallelPodManagement || o.Spec.VolumeClaimTemplates[0].Spec.AccessModes[0] != corev1.ReadWriteOnce {
				t.Errorf("%+v", o.Spec)
			}
		case *appsv1.Deployment:
			checkPod(t, o.Spec.Template.Spec)
		}
	}
	if got := strings.Join(kinds, " "); got != "ServiceAccount Service Service PodDisruptionBudget StatefulSet Deployment" {
		t.Error(got)
	}
}
