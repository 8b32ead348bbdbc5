# The Node client, and the tools from npm that the root's package.json lists.

NODE_SOURCES=('*.ts' '*.js' '*.mjs' '*.cjs')

# Whether there is a Node that the tools run on. Debian 12's is too old. CI may not do without one.
have_node() {
  local version
  version=$(node --version 2>/dev/null) && command -v npm >/dev/null &&
    sort -CV <<<$'v20.19.0\n'"$version" && return
  [[ ${CI:-} != true ]] || die "Node 20.19 or later with npm is missing, and CI skips nothing"
  say "skipped what needs Node 20.19 or later with npm, which is missing"
  return 1
}

# Runs a step unless the files are as they were when it last worked: if_changed STAMP STEP FILE...
if_changed() {
  local stamp=$1 step=$2 sums
  shift 2
  sums=$(sha256sum "$@")
  [[ ! -f $stamp || $(<"$stamp") != "$sums" ]] || return 0
  rm -f "$stamp"
  "$step" >&2 && echo "$sums" >"$stamp"
}

install_node_modules() {
  say "installing the packages in package-lock.json"
  npm ci --no-audit --no-fund --loglevel=error
}

# Writes TypeScript for the API into a folder: generate_typescript FOLDER OPTIONS
generate_typescript() {
  rm -rf "$1" && mkdir "$1" &&
    protoc -Iproto --plugin=node_modules/.bin/protoc-gen-es --es_out="$1" \
      --es_opt="target=ts,$2" proto/ringd/v1/*.proto
}

compile_node_client() {
  rm -rf client/node/build &&
    generate_typescript client/node/src/gen import_extension=js &&
    node_modules/.bin/tsc -p client/node
}

generate_page_types() { generate_typescript web/api/gen json_types=true; }

build_node() {
  if_changed node_modules/.installed install_node_modules package-lock.json &&
    if_changed client/node/build/.built compile_node_client package-lock.json \
      client/node/tsconfig.json client/node/src/*.ts proto/ringd/v1/*.proto &&
    if_changed web/api/gen/.built generate_page_types package-lock.json proto/ringd/v1/*.proto
}

prepare_node() { ! have_node || build_node; }

package_node() {
  have_node || return 0
  build_node
  npm pack --workspace=ringd --pack-destination=dist --loglevel=error >/dev/null
}

# Runs a tool from npm, once the generated code is there for it to read.
with_node() { ! have_node || { build_node && "$@"; }; }

lint_node() { with_node on_files "${NODE_SOURCES[@]}" -- node_modules/.bin/eslint --max-warnings=0; }
lint_node_types() { with_node node_modules/.bin/tsc -p client/node --noEmit; }
lint_node_format() { with_node run_prettier --check; }

run_prettier() {
  on_files "${NODE_SOURCES[@]}" -- node_modules/.bin/prettier --print-width=100 --log-level=warn "$@"
}

# Formatting is not worth an install for those who never touch this code.
format_node() { [[ ! -d node_modules ]] || run_prettier --write; }
