# ./dev test

prepare() {
  need build test
  want_from_conda conda-test
  build_programs
  run_steps prepare_
}

# Most of these tests wait on servers, so there is work for more of them than there are cores.
run_pytest() {
  "$PYTHON" -m pytest -q -n "$(($(nproc) < 4 ? 3 : 6))" "$@"
}

dev_test() {
  prepare
  local reports status=0
  reports=$(mktemp -d)

  if (($# == 0)); then
    run_bazel test --keep_going --test_summary=terse --build_event_json_file="$reports/bazel.json" \
      //... || status=1
  fi
  run_pytest --junitxml="$reports/pytest.xml" "$@" || status=1

  "$PYTHON" scripts/count_tests.py "$reports" "$status" || status=1
  rm -rf "$reports"
  return "$status"
}
