package sandbox

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/testkit/jobtest"
)

// An Image is what buildah makes of a Dockerfile.
type Image struct {
	// Root is a folder with the image's files.
	Root       string
	User       string
	Entrypoint []string
}

// Build builds a Dockerfile of deploy/ in the context that make has laid out in dist/.
func Build(t *testing.T, dockerfile, context string) *Image {
	t.Helper()
	root, storage := jobtest.Root(t), t.TempDir()
	buildah := func(args ...string) string {
		return jobtest.Output(t, "buildah", slices.Concat([]string{"--root", storage + "/root", "--runroot", storage + "/run", "--storage-driver", "vfs"}, args)...)
	}
	context = jobtest.Need(t, filepath.Join(root, "dist", context), "make lays it out")
	id := buildah("build", "--quiet", "--isolation", "chroot", "--file", filepath.Join(root, "deploy", dockerfile), context)
	var described struct{ OCIv1 struct{ Config Image } }
	jobtest.Must(t, json.Unmarshal([]byte(buildah("inspect", "--type", "image", id)), &described))
	image := &described.OCIv1.Config
	image.Root = buildah("mount", buildah("from", "--pull-never", id))
	return image
}

// NewVolume returns a folder that starts as a copy of one in the image, owner and all.
func (i *Image) NewVolume(t *testing.T, path string) string {
	t.Helper()
	volume := filepath.Join(t.TempDir(), "volume")
	jobtest.Output(t, "cp", "--archive", i.Root+path, volume)
	return volume
}

// A Mount shows a folder at a path in a container.
type Mount struct {
	Folder, Path string
	ReadOnly     bool
}

// A Container is an image's files, which cannot be changed, with mounts. It has no process of its own.
type Container struct {
	// User starts as the image's. A process of it has no capabilities, unless it is root.
	User string
	Env  []string
	// Network names a namespace of ip-netns. Without one the container shares the test's network.
	Network string

	root string
}

// NewContainer mounts a container until the test ends. Call it only inside [Enter].
func (i *Image) NewContainer(t *testing.T, mounts ...Mount) *Container {
	t.Helper()
	c := &Container{User: i.User, root: t.TempDir()}
	mounts = append(mounts, Mount{Folder: "/proc", Path: "/proc"})
	for _, m := range mounts {
		jobtest.Must(t, os.MkdirAll(i.Root+m.Path, 0o755))
	}
	jobtest.Output(t, "mount", "--bind", "--read-only", i.Root, c.root)
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", c.root).Run() })
	for _, m := range mounts {
		access := "--read-write"
		if m.ReadOnly {
			access = "--read-only"
		}
		jobtest.Output(t, "mount", "--bind", access, m.Folder, c.root+m.Path)
	}
	return c
}

// Command returns a command that becomes a program of the container, so that signals reach that.
func (c *Container) Command(args ...string) *exec.Cmd {
	args = slices.Concat([]string{"chroot", "--userspec", c.User, "--groups", "", c.root}, args)
	if c.Network != "" {
		args = slices.Concat([]string{"nsenter", "--net=/run/netns/" + c.Network}, args)
	}
	command := exec.Command(args[0], args[1:]...)
	command.Env = append([]string{"PATH=" + os.Getenv("PATH")}, c.Env...)
	return command
}
