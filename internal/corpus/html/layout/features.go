package layout

import (
	"math/bits"
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/html/forest"
)

// The features of a block itself and its place.
const (
	fSize = iota
	fLink
	fJump
	fStrong
	fLines
	fLineSize
	fHeading
	fTitle
	fCommas
	fStops
	fDigits
	fSigns
	fEnding
	fCopies
	fIsCopy
	fShare
	fTextBefore
	fProseBefore
	fAfterHeadline
	fProseSinceHeadline
	fSinceHeading
	fLastHeading
	fPreviousSize
	fPreviousLink
	fNextSize
	fNextLink
	fNextHeading
	fDepth
	fHeadlineSteps
	fMiddleReach
	fCell
	fPlaceInParent
	fSmall
	fCopyright
	fSinceRule
	fRulesSinceHeadline
	fBlocksAfter
	fBranchSteps
	fTopShare
	fPageHeadline

	// Version 2 adds these.
	fKinBlocks
	fKinShare
	fKinLink
	fLabel
	fOuterLabel
	fLabelSum
	fLeastLabel
	fMostLabel
	fSummaryReach
	fAfterSummary
	fPageIsArticle
	fUnseen
	fLeastStart
	fMeanStart
	fHeadingStart
	fHeadingLink
	fLeastHeading

	// The features of the page.
	fPageText
	fPageProse
	fPageLink
	fPageMain
	fPageArticle
	fPagePost
	fPageProduct
	fPageMarks

	// For each of markKinds, how small the innermost element with that mark is, or 0.
	fMarks
	// The outlines of five elements around the block.
	fParent      = fMarks + len(markKinds)
	fGrandparent = fParent + outlineSize
	fAncestor    = fGrandparent + outlineSize
	fBranch      = fAncestor + outlineSize
	fTrunk       = fBranch + outlineSize

	// FirstRound is the number of features that Describe sets. Reconsider sets the rest.
	FirstRound = fTrunk + outlineSize
)

// The features that depend on the chances from the first round.
const (
	fChance = FirstRound + iota
	fPreviousChance
	fNextChance
	fNearChance
	fParentChance
	fGrandparentChance
	fAncestorChance
	fBranchChance
	fParentMass
	fGrandparentMass
	fAncestorMass
	fInBest
	fMassBefore
	fPageMass
	fPageCertainty
	fRelativeChance
	fKinChance
	fKinMass
	fMassSince
	fOtherSince
	fHeadingChance

	// SecondRound is the number of features in all.
	SecondRound
)

// An outline describes an element.
type outline [outlineSize]uint8

const outlineSize = 8

// Names holds the name of each feature.
var Names = func() []string {
	names := strings.Fields(`size link jump strong lines lineSize heading title commas stops digits signs ending copies isCopy share
		textBefore proseBefore afterHeadline proseSinceHeadline sinceHeading lastHeading previousSize previousLink nextSize nextLink
		nextHeading depth headlineSteps middleReach cell placeInParent small copyright sinceRule rulesSinceHeadline blocksAfter branchSteps topShare page.headline
		kin.blocks kin.share kin.link label outerLabel labelSum leastLabel mostLabel summaryReach afterSummary page.isArticle unseen
		leastStart meanStart headingStart headingLink leastHeading
		page.text page.prose page.link page.main page.article page.post page.product page.marks`)
	for _, kind := range markKinds {
		names = append(names, "in."+kind.name)
	}
	for element := range strings.FieldsSeq("parent grandparent ancestor branch trunk") {
		for feature := range strings.FieldsSeq("text link prose lineSize children images controls headings") {
			names = append(names, element+"."+feature)
		}
	}
	return append(names, strings.Fields(`chance previousChance nextChance nearChance parent.chance grandparent.chance ancestor.chance
		branch.chance parent.mass grandparent.mass ancestor.mass inBest massBefore page.mass page.certainty relativeChance
		kin.chance kin.mass massSince otherSince headingChance`)...)
}()

// scale puts a count on a logarithmic scale with four steps to a doubling.
func scale(n int32) uint8 {
	if n < 4 {
		return uint8(max(n, 0))
	}
	shift := bits.Len32(uint32(n)) - 3
	return uint8(4*shift + int(n>>shift))
}

// share returns part over whole, in parts of forest.MaxValue.
func share[N int32 | int64](part, whole N) uint8 {
	return uint8(min(int64(max(part, 0))*forest.MaxValue/int64(max(whole, 1)), forest.MaxValue))
}

// signed puts a difference on the scale, around the middle of a feature's range.
func signed(n int32) uint8 {
	if n < 0 {
		return 63 - min(scale(-n), 63)
	}
	return 64 + min(scale(n), 63)
}

func flag(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}

func (n *node) outline(page *node) outline {
	return outline{
		share(n.text, page.text), share(n.link, n.text), share(n.prose, page.prose), scale(n.text / max(n.lines, 1)), scale(n.children),
		share(n.images, 2*n.lines), share(n.controls, 2*n.lines), share(n.headings, n.lines),
	}
}

// The kinds of character that are counted, each in a byte of a sum.
const (
	comma = 1 << (8 * iota)
	stop
	digit
	sign
	wide
)

// sampleSize is how much of a block its characters are counted in. No count overflows.
const sampleSize = 80

var characterKinds = func() (kinds [256]uint64) {
	for kind, members := range map[uint64]string{comma: ",;", stop: ".?!", digit: "0123456789", sign: "$%|/:()=_<>{}[]@#"} {
		for _, c := range []byte(members) {
			kinds[c] = kind
		}
	}
	for c := 0xc0; c < len(kinds); c++ {
		kinds[c] = wide
	}
	return kinds
}()

func wideKind(r rune) uint64 {
	switch r {
	case '、', '，', '；', '،', '؛', '፣':
		return comma
	case '。', '？', '！', '．', '؟', '۔', '।', '։', '።', '។', '။':
		return stop
	case '€', '£', '¥', '₹', '©', '»', '›', '·', '•', '：', '（', '）':
		return sign
	}
	return 0
}

// countCharacters returns the sum of the kinds of text's first characters.
func countCharacters(text []byte) (sum uint64, sampled int32) {
	text = text[:min(len(text), sampleSize)]
	rest := text
	for ; len(rest) >= 4; rest = rest[4:] {
		sum += (characterKinds[rest[0]] + characterKinds[rest[1]]) + (characterKinds[rest[2]] + characterKinds[rest[3]])
	}
	for _, c := range rest {
		sum += characterKinds[c]
	}
	for i, left := 0, sum/wide; left > 0; i++ {
		if characterKinds[text[i]] == wide {
			r, _ := utf8.DecodeRune(text[i:])
			sum += wideKind(r)
			left--
		}
	}
	return sum, int32(len(text))
}
