# The admin page. Bazel builds it without npm; only these checks use the tools of node.sh, which
# also lints and formats its plain TypeScript.

PAGE=web

lint_page() { with_node on_files "$PAGE/*.tsx" -- node_modules/.bin/eslint --max-warnings=0; }
lint_page_types() { with_node node_modules/.bin/tsc -p "$PAGE"; }
lint_page_format() { with_node run_page_prettier --check; }

run_page_prettier() {
  on_files "$PAGE"/'*.'{tsx,css,html} -- \
    node_modules/.bin/prettier --print-width=100 --log-level=warn "$@"
}

format_page() { [[ ! -d node_modules ]] || run_page_prettier --write; }
