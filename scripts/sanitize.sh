# ./dev sanitize

# The unit tests that start threads of their own.
THREAD_TESTS=(
  //base:write_file_test //client/cpp:published_test //net:http_server_test //ring/load:key_classes_test
  //ring/load:meter_test //server/controllers:all_controllers_test
  //server/nodes:network_node_client_test //server/registry:registry_test //server/store:store_test
)

# Runs the whole-program tests on programs that were built with a configuration of .bazelrc.
test_programs_under() {
  local config=$1 folder status=0 program programs=("${PROGRAMS[@]}")
  shift
  # ringctl's only threads are the C++ client's, which has a driver of its own.
  [[ $config != thread ]] || programs=(ringd ringproxy)
  run_bazel build --config="$config" "${programs[@]/#///:}" //tests/clients:cpp || return
  folder=$(mktemp -d)
  install bin/ringctl "$folder"
  for program in "${programs[@]}"; do
    install "$(find bazel-sanitized-bin/ -maxdepth 2 -type f -name "$program")" "$folder"
  done
  install bazel-sanitized-bin/tests/clients/cpp "$folder/cpp-driver"

  # A report fails the run even if it comes from a server that its test was about to kill.
  local log=log_path=$folder/report
  RINGD_BIN=$folder ASAN_OPTIONS=$log UBSAN_OPTIONS=$log \
    TSAN_OPTIONS="$log ignore_noninstrumented_modules=1 suppressions=$PWD/scripts/thread_suppressions.txt" \
    run_pytest -m "not unsanitized" "$@" || status=1
  if compgen -G "$folder/report.*" >/dev/null; then
    head -n 40 "$folder"/report.*
    status=1
  fi
  rm -rf "$folder"
  return "$status"
}

dev_sanitize() {
  local config=${1:-} unit_tests status=0
  case $config in
    address) unit_tests=(//...) ;;
    thread) unit_tests=(--test_env=TSAN_OPTIONS=ignore_noninstrumented_modules=1 "${THREAD_TESTS[@]}") ;;
    *) die "usage: ./dev sanitize address|thread [PYTEST ARGS]" ;;
  esac
  source scripts/test.sh
  need clang
  prepare
  if (($# == 1)); then
    run_bazel test --config="$config" --keep_going --test_summary=terse --build_tests_only \
      "${unit_tests[@]}" || status=1
  fi
  test_programs_under "$@" || status=1
  return "$status"
}
