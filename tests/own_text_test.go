package tests

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestShopsKeepTheirProducts(t *testing.T) {
	shop := Shared(t, "faults/pages/shop")
	Run(t, job.Spec{Inputs: []string{shop}}).WantRemoved(t)
	if r := Run(t, job.Spec{Inputs: []string{shop}, OwnText: new(false)}); r.Removed != 2 {
		t.Errorf("without the rule, %d are removed", r.Removed)
	}
}

func TestALaterRunKnowsTheTemplateOfItsOneNewProduct(t *testing.T) {
	rng, in := newRNG(), t.TempDir()
	shipping := Words(rng, 200)
	product := func(name, title, own string) {
		Write(t, in+"/"+name+".jsonl", fmt.Sprintf(`{"id":%q,"url":"https://www.shop.example/%s","title":%q,"text":%q}`, name, name, title, own+"\n"+shipping))
	}
	spec := job.Spec{Inputs: []string{in}, Out: t.TempDir(), Incremental: true, SiteField: "url", TitleField: "title"}
	description := Words(rng, 25)
	product("a", "A", description)
	product("b", "B", Words(rng, 10))
	product("c", "C", Words(rng, 10))
	Run(t, spec).WantRemoved(t)
	product("d", "D", Words(rng, 10))
	Run(t, spec).WantRemoved(t)
	product("e", "A, on sale", "sale "+description)
	r := Run(t, spec)
	r.WantRemoved(t, "e")
	wantText(t, Minwise(t, "explain", r.Options.Out, "e").Succeed(t), "exact resemblance is 0.99", "On their own text, it is 0.96", "[["+shipping[:30])

	spec.OwnText = new(false)
	product("f", "F", Words(rng, 10))
	_, err := Try(t, spec)
	WantError(t, err, "--own-text true")
	spec.OwnText = nil
	for _, name := range glob(t, spec.Out, "run-000001/_minwise/template-*") {
		Write(t, name, "minwise template 1\n0123456789abcdef")
	}
	_, err = Try(t, spec)
	WantError(t, err, "template-", "damaged")
}

func TestChatsAreNotRemovedForTheirSystemPrompt(t *testing.T) {
	t.Parallel()
	rng := newRNG()
	system := Words(rng, 400)
	var chats strings.Builder
	chat := func(id any, question, answer string) {
		fmt.Fprintf(&chats, `{"id":"%v","messages":[{"role":"system","content":%q},{"role":"user","content":%q},{"role":"assistant","content":%q}]}`+"\n",
			id, system, question, answer)
	}
	question, answer := Words(rng, 10), Words(rng, 30)
	for i := range 3000 {
		chat(i, Words(rng, 8), Words(rng, 12))
		if i == 2500 {
			chat("first", question, answer)
		}
	}
	chat("again", question, answer+" thanks")
	spec := job.Spec{Inputs: []string{Write(t, t.TempDir()+"/chats.jsonl", chats.String())}, TextField: "messages.content"}
	Run(t, spec).WantRemoved(t, "again")

	spec.OwnText = new(false)
	Run(t, spec).WantWarning(t, "messages[role=user].content")
	spec.TextField = "messages[role=user].content"
	Run(t, spec).WantRemoved(t, "again")
}

func TestAPageInDoubtMatchesOnlyTheSameTitleAndWords(t *testing.T) {
	r := Run(t, job.Spec{Inputs: []string{Shared(t, "faults/pages/twins"), Shared(t, "faults/chain/placeholders")}})
	r.WantRemoved(t, r.Rows[1].ID)
	wantText(t, Minwise(t, "explain", r.Options.Out, r.Rows[2].ID).Succeed(t), "in doubt")
	if again := Run(t, job.Spec{Inputs: r.Options.Inputs, Against: []string{r.Options.Out}}); again.Kept != 0 {
		t.Errorf("against their own result: %+v", again.Rows)
	}
}

// shopDesigns put a product's name and description among its shop's texts.
var shopDesigns = []string{
	`<main><h1>NAME</h1><p>ABOUT</p><h2>Shipping</h2><p>SHIPPING</p><h2>Returns</h2><p>RETURNS</p></main>`,
	`<div class="product"><div class="title">NAME</div><div>ABOUT</div><details open><summary>Delivery</summary>SHIPPING</details><div>RETURNS</div></div>`,
	`<table><tr><td><b>NAME</b><br>ABOUT<br><br>SHIPPING<br>RETURNS</td></tr></table>`,
	`<article><p>SHIPPING</p><h1>NAME</h1><ul><li>ABOUT</li><li>In stock</li></ul><p>RETURNS</p><p>Order NAME today.</p></article>`,
	`<section><h1>NAME</h1><span class="price">$19</span><p>SHIPPING</p><p>RETURNS</p></section>`,
}

func TestGeneratedShopsLoseNoProducts(t *testing.T) {
	t.Parallel()
	rng, in := newRNG(), t.TempDir()
	sentences := func(n int) (text string) {
		for range n {
			text += "We send the " + Words(rng, 6) + ", and you can have it with " + Words(rng, 3) + ". "
		}
		return text
	}
	copies := map[string]bool{}
	for shop := range 4 * len(shopDesigns) {
		shipping, returns := sentences(6+rng.IntN(15)), sentences(4+rng.IntN(15))
		for product := range []int{3, 12, 60, 300}[shop/len(shopDesigns)] {
			name := Words(rng, 2)
			body := strings.NewReplacer("NAME", name, "ABOUT", sentences(rng.IntN(3)), "SHIPPING", shipping, "RETURNS", returns).Replace(shopDesigns[shop%len(shopDesigns)])
			page := fmt.Sprintf(`<!DOCTYPE html><title>%s | Shop</title><link rel="canonical" href="https://shop%d.example/%d"><nav><a href="/">Home</a></nav>%s`, name, shop, product, body)
			Write(t, fmt.Sprintf("%s/%d/%d.html", in, shop, product), page)
			if product%10 == 0 {
				copies[Write(t, fmt.Sprintf("%s/%d/sale-%d.html", in, shop, product), page)] = true
			}
		}
	}
	r, without := Run(t, job.Spec{Inputs: []string{in}}), Run(t, job.Spec{Inputs: []string{in}, OwnText: new(false)})
	for _, row := range r.Rows {
		if row.Keep == copies[row.ID] {
			t.Fatalf("%+v", row)
		}
	}
	if without.Removed < r.Removed+500 {
		t.Errorf("the shops are too easy: %d are removed without the rule, and %d with it", without.Removed, r.Removed)
	}
}
