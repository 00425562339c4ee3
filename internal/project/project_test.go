// Package project holds the tests that span the repository.
package project

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var root = must(filepath.Abs("../.."))

// goTool runs the go command in a directory of the repository.
func goTool(t *testing.T, dir string, args ...string) string {
	t.Helper()
	// The test cache knows only of the files that this process looks at.
	must(0, filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.Name() == ".git" && d.IsDir() {
			return fs.SkipDir
		} else if err == nil {
			_, err = os.Lstat(path)
		}
		return err
	}))
	cmd := exec.Command("go", args...)
	var problems strings.Builder
	cmd.Dir, cmd.Stderr = filepath.Join(root, dir), &problems
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s%s", strings.Join(args, " "), err, out, &problems)
	}
	return string(out)
}

func needSanats(t *testing.T) {
	if _, err := os.Stat(filepath.Join(root, "sanats")); errors.Is(err, fs.ErrNotExist) {
		t.Skip("sanats is a module of its own, and is not in this copy")
	}
}

// The pattern ./... stops at a module's edge.
func TestSanats(t *testing.T) {
	t.Parallel()
	needSanats(t)
	goTool(t, "sanats", "test", "./...")
}

func TestExamples(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{
		"regression": `hlthp +1\.44\d+ +0\.4\d+ +\[.*\] +1\.4410 +0\.4029`, "dose": `^\d+ mg after 40 subjects`,
		"policy": `long-run cost: 40\.08 with no heating, 1[456]\.\d+ with the gains found, 14\.84 with the best`,
		"queue":  `^μ = 2\.8\d+, 95% interval`, "asktell": `best at 1[78]\d °C and pH 6\.[3-7].*\nboth are now known`,
	} {
		if out := goTool(t, ".", "run", "./examples/"+name); !regexp.MustCompile(want).MatchString(out) {
			t.Errorf("%s printed\n%s", name, out)
		}
	}
}

func pages() []string {
	return append(must(filepath.Glob(filepath.Join(root, "docs", "*.md"))), filepath.Join(root, "README.md"))
}

func TestLinks(t *testing.T) {
	for _, page := range pages() {
		for _, link := range regexp.MustCompile(`\]\(([\w./-]+)[)#]`).FindAllSubmatch(must(os.ReadFile(page)), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), string(link[1]))); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
	}
}

var imports = []string{
	"context", "errors", "fmt", "math", "math/rand/v2", "os", "time", "gonum.org/v1/gonum/mat", "gonum.org/v1/gonum/optimize", "github.com/nats-io/nats.go",
	"github.com/sa/sa", "github.com/sa/sa/saopt", "github.com/sa/sa/sanats", "github.com/sa/sa/tune",
}

// complete makes a program of declarations.
func complete(code string) string {
	if strings.HasPrefix(code, "package ") {
		return code
	}
	head := "package main\n"
	for _, path := range imports {
		name := filepath.Base(strings.TrimSuffix(strings.TrimSuffix(path, "/v2"), ".go"))
		if regexp.MustCompile(`\b` + name + `\.[A-Z]`).MatchString(code) {
			head += fmt.Sprintf("import %q\n", path)
		}
	}
	return head + code + "func main() {}\n"
}

// Every Go block must compile, and one followed by a text block must print it.
func TestCodeInDocs(t *testing.T) {
	t.Parallel()
	for _, page := range pages() {
		for i, block := range regexp.MustCompile("(?s)```go\n(.*?)```(?:\\s*```text\n(.*?)```)?").FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			t.Run(fmt.Sprint(filepath.Base(page), "/", i), func(t *testing.T) {
				dir, tmp := ".", t.TempDir()
				if strings.Contains(block[1], "sanats.") {
					dir = "sanats"
					needSanats(t)
				}
				source, overlay := filepath.Join(tmp, "main.go"), filepath.Join(tmp, "overlay.json")
				must(0, os.WriteFile(source, []byte(complete(block[1])), 0o600))
				must(0, os.WriteFile(overlay, must(json.Marshal(map[string]map[string]string{"Replace": {filepath.Join(root, dir, "snippet", "main.go"): source}})), 0o600))
				// Other processors round differently, which changes the digits.
				if out := goTool(t, dir, "run", "-overlay", overlay, "./snippet"); out != block[2] && runtime.GOARCH == "amd64" {
					t.Errorf("it prints\n%s", out)
				}
			})
		}
	}
}
