package main

import (
	"os"
	"path/filepath"
	"testing"
)

func TestThePackageIsInStepWithTheCommand(t *testing.T) {
	for name, want := range files() {
		got, err := os.ReadFile(filepath.Join("..", "src", "minwise", name))
		if string(got) != want {
			t.Errorf("%s is out of date: run make generate (%v)", name, err)
		}
	}
}
