# ./dev bench

run_benchmarks() { PYTHONPATH=tests "$PYTHON" -m bench "$@"; }

dev_bench() {
  need build test bench
  local word targets
  for word in "$@"; do
    if [[ $word == -* ]]; then
      run_benchmarks "$@"
      return
    fi
  done
  targets=$(run_benchmarks --bazel-targets "$@")
  build_programs
  run_steps prepare_
  # shellcheck disable=SC2086 # one word for each target
  [[ -z $targets ]] || run_bazel build $targets >&2
  run_benchmarks "$@"
}
