package storage

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// hubToken finds the user's token where the Hub's own client does, and says where that was. It is
// "" for a user who has not logged in.
func hubToken() (token, source string, err error) {
	for _, variable := range []string{"HF_TOKEN", "HUGGING_FACE_HUB_TOKEN"} {
		if token := strings.TrimSpace(os.Getenv(variable)); token != "" {
			return token, variable, nil
		}
	}
	if slices.Contains([]string{"1", "ON", "YES", "TRUE"}, strings.ToUpper(os.Getenv("HF_HUB_DISABLE_IMPLICIT_TOKEN"))) {
		return "", "", nil
	}
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), "~/.cache")
	folder := cmp.Or(os.Getenv("HF_HOME"), filepath.Join(cache, "huggingface"))
	name := cmp.Or(os.Getenv("HF_TOKEN_PATH"), filepath.Join(folder, "token"))
	if below, ok := strings.CutPrefix(name, "~/"); ok {
		home, _ := os.UserHomeDir()
		if home == "" {
			return "", "", nil
		}
		name = filepath.Join(home, below)
	}
	data, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return "", "", nil
	} else if err != nil {
		return "", "", fmt.Errorf("read the Hub's token: %s: fix that, or set HF_TOKEN", err.Error())
	}
	return strings.TrimSpace(string(data)), "the token in " + name, nil
}
