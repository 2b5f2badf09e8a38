package addresses_test

import (
	"testing"

	"github.com/minwise/minwise/internal/store/addresses"
)

func TestEachAddressHasANameOfItsOwn(t *testing.T) {
	book := addresses.Book{Keep: func(address string) bool { return address == "https://h/old?sig=1" }}
	for _, c := range []struct{ address, name string }{
		{"https://h/a.csv?token=1", "https://h/a.csv"},
		{"https://h/a.csv?token=2", "https://h/a~2.csv"},
		{"https://h/a.csv?token=1", "https://h/a.csv"},
		{"https://h/a~2.csv", "https://h/a~2~2.csv"},
		{"https://h/a.csv", "https://h/a~3.csv"},
		{"https://h/old?sig=1", "https://h/old?sig=1"},
		{"/local/a?b", "/local/a?b"},
	} {
		if name := book.Hide(c.address); name != c.name || book.Address(name) != c.address {
			t.Errorf("%s is named %s, which leads to %s", c.address, name, book.Address(name))
		}
	}
}
