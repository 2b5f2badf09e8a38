package tests

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
)

// A recipe is one section of docs/recipes.md, with a folder to run it in.
type recipe struct {
	*testing.T
	section, dir string
	hub          *s3test.Hub
	rng          *rand.Rand
}

// recipeTests has, under each heading of the page, what lays out its input and checks its outcome.
var recipeTests = map[string]func(recipe){
	"A Hugging Face dataset":   huggingFaceRecipe,
	"Chat data":                chatRecipe,
	"Code":                     codeRecipe,
	"Short texts":              shortTextsRecipe,
	"Bibliographic records":    bibliographyRecipe,
	"URLs":                     urlsRecipe,
	"Splits":                   splitsRecipe,
	"A crawl":                  crawlRecipe,
	"Documents, then passages": passagesRecipe,
	"WET files":                wetRecipe,
	"Decontaminating":          decontaminatingRecipe,
}

func TestRecipes(t *testing.T) {
	hub := s3test.StartHub(t)
	t.Setenv("PATH", filepath.Dir(Binary(t))+":"+os.Getenv("PATH"))
	sections := strings.Split(contentOf(t, filepath.Join(Root(t), "docs", "recipes.md")), "\n## ")[1:]
	if len(sections) != len(recipeTests) {
		t.Errorf("the page has %d recipes, and %d are tested", len(sections), len(recipeTests))
	}
	for _, section := range sections {
		heading, _, _ := strings.Cut(section, "\n")
		t.Run(heading, func(t *testing.T) {
			test := recipeTests[heading]
			if test == nil {
				t.Fatal("this recipe has no test")
			}
			test(recipe{t, section, t.TempDir(), hub, rand.New(rand.NewPCG(16, 16))})
		})
	}
}

var codeBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

// run runs the section's commands, and returns what they printed. Any other block is a file,
// named by the comment in its first line.
func (r recipe) run() (printed string) {
	r.Helper()
	for _, block := range codeBlock.FindAllStringSubmatch(r.section, -1) {
		language, code := block[1], block[2]
		if language != "sh" {
			r.write(strings.Fields(code)[1], code)
			continue
		}
		shell := exec.Command("sh", "-ec", code)
		shell.Dir = r.dir
		printed += Start(r, shell).Succeed(r)
	}
	return printed
}

func (r recipe) path(name string) string { return filepath.Join(r.dir, name) }

func (r recipe) write(name, content string) { Write(r, r.path(name), content) }

func (r recipe) writeTexts(name string, texts ...string) {
	r.write(name, string(JSONL(Texts(texts...))))
}

// sentence returns n words that no other text shares.
func (r recipe) sentence(n int) string { return "W" + Words(r.rng, n)[1:] + "." }

// wantTexts checks the documents of a file or folder, as minwise reads them with some flags.
func (r recipe) wantTexts(nameAndFlags string, want ...string) {
	r.Helper()
	args := strings.Fields(nameAndFlags)
	var got []string
	for line := range strings.Lines(Minwise(r, append([]string{"read", r.path(args[0])}, args[1:]...)...).Succeed(r)) {
		got = append(got, strings.TrimSpace(decode[Doc](r.T, line).Text))
	}
	if !slices.Equal(got, want) {
		r.Errorf("%s holds\n%q, want\n%q", args[0], got, want)
	}
}

func huggingFaceRecipe(r recipe) {
	r.hub.Commit(map[string]string{
		"README.md":            "# A corpus",
		"data/test-0.parquet":  parquetFileOf(r.T, "four"),
		"data/train-0.parquet": parquetFileOf(r.T, "one", "two"),
		"data/train-1.parquet": parquetFileOf(r.T, "One!", "three"),
	})
	r.write("saved/state.json", `{"_data_files": [{"filename": "data-00000-of-00001.arrow"}], "_fingerprint": "0123456789abcdef"}`)
	r.write("saved/dataset_info.json", `{"features": {"text": {"dtype": "string", "_type": "Value"}}}`)
	r.write("saved/data-00000-of-00001.arrow", arrowStreamOf(r.T, "one", "two", "one"))

	wantText(r.T, r.run(), `"text":"one"`, `"text":"two"`)
	r.wantTexts("unique/kept", "one", "two", "three")
	r.wantTexts("unique/kept/train-1.parquet", "three")
	r.wantTexts("weighted/kept", "one", "two")
	wantText(r.T, Minwise(r, "read", r.path("weighted/kept"), "--id-field", "minwise_cluster_size").Succeed(r), `"id":"2"`, `"id":"1"`)
	wantText(r.T, contentOf(r.T, r.path("weighted/kept/dataset_info.json")), "minwise_cluster_size")
}

func chatRecipe(r recipe) {
	chat := func(question, answer string) string {
		return fmt.Sprintf(`{"messages":[{"role":"user","content":%q},{"role":"assistant","content":%q}]}`+"\n", question, answer)
	}
	question, answer, other := r.sentence(20), r.sentence(80), r.sentence(80)
	r.write("chats.jsonl", chat(question, answer)+chat(question, other)+chat(question, answer+" Anything else?"))
	const task = `{"instruction":"Is this a number?","input":%q,"output":"Yes"}` + "\n"
	r.write("alpaca.jsonl", fmt.Sprintf(task+task+task, "seven", "twelve", "seven"))

	r.run()
	r.wantTexts("unique-chats/kept --text-field messages.content", question+"\n"+answer, question+"\n"+other)
	r.wantTexts("unique-chats/removed --text-field messages.content", question+"\n"+answer+" Anything else?")
	r.wantTexts("unique-tasks/kept --text-field input", "seven", "twelve")
}

func codeRecipe(r recipe) {
	const adult, child = "def check(age):\n    return age >= 18", "def check(age):\n    return age < 18"
	r.write("repos/app/age.py", adult)
	r.write("repos/app/notes.txt", "Not code")
	r.write("repos/fork/age.py", child)
	r.write("repos/vendor/age.py", strings.ReplaceAll(adult, "    ", "\t"))

	wantText(r.T, r.run(), "below the threshold")
	r.wantTexts("unique/kept --include *.*", adult, child)
}

func shortTextsRecipe(r recipe) {
	const title, other = "City council votes to keep the old bridge open for cyclists and walkers", "Rain is expected on Sunday"
	r.write("titles.txt", title+"\n"+other+"\n"+strings.Replace(title, "old", "historic", 1)+"\n")

	r.run()
	r.wantTexts("unique/kept --input-format lines", title, other)
	if _, err := os.Stat(r.path("unique/sketches")); err == nil {
		r.Error("the sketches were written")
	}
}

func bibliographyRecipe(r recipe) {
	const title = "Sleep and memory in older adults"
	r.write("records.csv", "author,title,year,volume,pages\n"+
		"Doe J,"+title+",2019,12,101-110\n\"Doe, Jane\",Sleep and Memory in Older Adults.,2019,12,101-10\nRoe R,"+title+",2023,40,7-15\n")
	r.run()
	r.wantTexts("unique/kept --text-field author", "Doe J", "Roe R")
}

func urlsRecipe(r recipe) {
	r.write("pages.jsonl", `{"url":"https://example.org/docs","date":"2026-01-05","text":"old"}
{"url":"https://example.org/docs","date":"2026-03-01","text":"latest"}
{"url":"https://example.org/Docs","date":"2026-02-01","text":"another"}
{"url":"https://example.org/docs","date":"2026-02-09","text":"newer"}
`)
	r.run()
	r.wantTexts("latest/kept", "latest", "another")
}

func splitsRecipe(r recipe) {
	own, validation, test := r.sentence(50), r.sentence(50), r.sentence(100)
	// The last training text resembles the longer test text, and not the one that this resembles.
	longer := test + " " + r.sentence(15)
	r.writeTexts("data/validation/0.jsonl", validation)
	r.writeTexts("data/test/0.jsonl", test, longer)
	r.writeTexts("data/train/0.jsonl", own, validation, own, longer+" "+r.sentence(15))

	r.run()
	r.wantTexts("train/kept", own)
	r.wantTexts("train-whole/kept", own, own)
}

func warcRecord(kind, address, date, block string) string {
	return fmt.Sprintf("WARC/1.1\r\nWARC-Type: %s\r\nWARC-Target-URI: %s\r\nWARC-Date: %sT00:00:00Z\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n",
		kind, address, date, len(block), block)
}

func crawlRecipe(r recipe) {
	menu := func() (items string) {
		for i := range 100 {
			items += fmt.Sprintf(`<li><a href="/%d">%s</a>`, i, Words(r.rng, 3))
		}
		return items
	}
	page := func(name, date, menu, text string) string {
		return warcRecord("response", "https://example.org/"+name, date,
			"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<nav><ul>"+menu+"</ul></nav><main><p>"+text+"</p></main>")
	}
	story, other, oldMenu := r.sentence(60), r.sentence(60), menu()
	r.write("crawl/0.warc", page("news/1", "2026-01-05", oldMenu, story)+page("news/2", "2026-01-05", oldMenu, other))
	r.write("crawl/1.warc", page("archive/1", "2026-03-01", menu(), story))

	wantText(r.T, r.run(), "https://example.org/news/1 was removed", "duplicates https://example.org/archive/1")
	r.wantTexts("pages/kept/0.warc.parquet", other)
	r.wantTexts("pages/kept/1.warc.parquet", story)
	wantText(r.T, contentOf(r.T, r.path("report.html")), "https://example.org/archive/1")
}

func passagesRecipe(r recipe) {
	first, second, licence := r.sentence(100), r.sentence(100), r.sentence(30)+" "+r.sentence(30)
	r.writeTexts("corpus/0.jsonl", first+" "+licence, "Again. "+first+" "+licence, second+" "+licence)

	wantText(r.T, r.run(), "most repeated passages", licence[:40])
	r.wantTexts("unique/kept", first+" "+licence, second+" "+licence)
	r.wantTexts("trimmed/kept", first+" "+licence, second)
}

func wetRecipe(r recipe) {
	var menu string
	for range 100 {
		menu += Words(r.rng, 3) + "\n"
	}
	first, second, story := r.sentence(20), r.sentence(20), r.sentence(100)
	var records string
	for i, text := range []string{first, second, story, "Again: " + story} {
		records += warcRecord("conversion", fmt.Sprint("https://example.org/", i), "2026-01-05", menu+text+"\n")
	}
	r.write("wet/0.warc.wet", records)

	r.run()
	r.wantTexts("lines/kept", menu+first, second, story, "Again: "+story)
	r.wantTexts("unique/kept", menu+first, second, story)
}

func decontaminatingRecipe(r recipe) {
	question, answer, prompt := r.sentence(30), r.sentence(60), r.sentence(30)
	item, err := json.Marshal(map[string]string{"id": "sum-1", "question": question, "answer": answer})
	Must(r, err)
	r.write("arithmetic.jsonl", string(item))
	r.write("coding.jsonl", fmt.Sprintf(`{"prompt":%q}`, prompt))
	clean, withPrompt := r.sentence(200), r.sentence(200)+" "+prompt
	r.writeTexts("corpus/0.jsonl", clean, r.sentence(200)+" "+question, withPrompt, question+" "+answer)

	wantText(r.T, r.run(), "Item sum-1 of arithmetic", "without its answer", "with its answer")
	r.wantTexts("clean/kept", clean, withPrompt)
	r.wantTexts("cleaner/kept", clean)
	Minwise(r, "decontaminate", r.path("corpus"), "--benchmark", r.path("coding.jsonl"), "--benchmark-field", "prompt",
		"--out", r.TempDir(), "--fail-if-found").Fail(r, 3, "contains items")
}
