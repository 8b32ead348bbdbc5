# ./dev fuzz

# Each starts from the inputs in its folder of tests/fuzz, where findings are kept too.
dev_fuzz() {
  need build clang
  local targets target failed=() length=(-seed=1 -runs=3000)
  (($# == 0)) || length=("-max_total_time=$1")
  mapfile -t targets < <(git ls-files -co --exclude-standard '*_fuzz.cc' | sed 's|\(.*\)/\(.*\)\.cc|//\1:\2|')
  run_bazel build --config=address "${targets[@]}" >&2
  for target in "${targets[@]}"; do
    local name=${target##*:} program=bazel-sanitized-bin/${target#//} found
    local inputs=tests/fuzz/${name%_fuzz}
    found=$(mktemp -d)
    if "${program/://}" "${length[@]}" -timeout=60 -max_len=2048 -artifact_prefix="$inputs/" \
      "$found" "$inputs" 2>"$found.log"; then
      say "$name: $(tail -n 1 "$found.log")"
    else
      tail -n 50 "$found.log" >&2
      failed+=("$name")
    fi
    rm -rf "$found" "$found.log"
  done
  ((${#failed[@]} == 0)) || die "fuzzing failed: ${failed[*]}"
}
