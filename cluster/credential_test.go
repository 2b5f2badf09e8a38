package cluster

import (
	"crypto/sha256"
	"encoding/pem"
	"fmt"
	"log"
	"slices"
	"strings"
	"testing"
	"time"
)

func ExampleCredential_Issue() {
	secret, err := NewSecret()
	if err != nil {
		log.Fatal(err)
	}
	viewer, err := secret.Issue(Viewer, 90*24*time.Hour)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(secret.Role(), "issued a", viewer.Role())
	// Output: node issued a viewer
}

func zeroSecret(version string) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: secretBlock, Headers: map[string]string{"Version": version}, Bytes: make([]byte, 32)})
}

// Stored secrets, and the credentials issued from them, depend on these.
func TestASecretAlwaysGivesTheSameKeys(t *testing.T) {
	c, err := Parse(zeroSecret("1"))
	if err != nil {
		t.Fatal(err)
	}
	keys := sha256.Sum256(slices.Concat(c.GossipKey(), c.authority.RawSubject, c.authority.RawSubjectPublicKeyInfo))
	if got := fmt.Sprintf("%x", keys[:8]); got != "acfa94d933b058df" {
		t.Error(got)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for content, want := range map[string]string{"": "minwise keygen", "hunter2": "minwise keygen", string(zeroSecret("2")): "format version 2"} {
		if _, err := Parse([]byte(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", content, err)
		}
	}
}
