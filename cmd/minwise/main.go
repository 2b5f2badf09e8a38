// Minwise finds near-duplicate documents in a corpus of any size, and says which to
// keep. Run minwise help for its commands.
package main

import (
	"os"

	"github.com/minwise/minwise/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr)) }
