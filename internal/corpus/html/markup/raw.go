package markup

import "bytes"

// commentEnd returns the end of a comment whose text starts at page[start].
func commentEnd(page []byte, start int) int {
	for at := find(page, start, '>'); at < len(page); at = find(page, at+1, '>') {
		text := page[start:at]
		if len(text) == 0 || string(text) == "-" || bytes.HasSuffix(text, []byte("--")) || bytes.HasSuffix(text, []byte("--!")) {
			return at + 1
		}
	}
	return len(page)
}

// isName reports whether page[at:] starts with a whole tag name.
func isName(page []byte, at int, name string) bool {
	end := at + len(name)
	return end < len(page) && hasPrefixFold(page[at:], name) && classes[page[end]]&(space|slash|closer) != 0
}

// isEndTag reports whether the "<" at page[at] starts the end tag of an element.
func isEndTag(page []byte, at int, tag Tag) bool {
	return at+1 < len(page) && page[at+1] == '/' && isName(page, at+2, tag.String())
}

// rawEnd returns the end of the content of a raw element, which starts at page[at].
func rawEnd(page []byte, at int, tag Tag) int {
	if tag == Plaintext {
		return len(page)
	}
	for {
		at = find(page, at, '<')
		switch {
		case at == len(page) || isEndTag(page, at, tag):
			return at
		case tag == Script && bytes.HasPrefix(page[at:], []byte("<!--")):
			at = escapedEnd(page, at+len("<!--"))
		default:
			at++
		}
	}
}

// escapedEnd passes over the part of a script after "<!--", in which the script may write
// a script element of its own. It returns where the rules for plain script apply again.
func escapedEnd(page []byte, at int) int {
	for nested := false; at < len(page); at++ {
		switch c := page[at]; {
		case c == '>' && page[at-1] == '-' && page[at-2] == '-':
			return at + 1
		case c != '<':
		case nested:
			nested = !isEndTag(page, at, Script)
		case isEndTag(page, at, Script):
			return at
		case at+1 < len(page) && (page[at+1] == '/' || isLetter(page[at+1])):
			nested = isName(page, at+1, Script.String())
		default:
			return at + 1
		}
	}
	return at
}
