//go:build !unix

package kubernetes

func ownerOf(string) (User, bool) { return User{}, false }
