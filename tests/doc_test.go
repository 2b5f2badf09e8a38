// Package tests runs whole jobs as users do: through the library, through the command,
// and on clusters of real processes.
package tests
