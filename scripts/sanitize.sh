# ./dev sanitize

# Debian's gRPC and Abseil are not instrumented, so ThreadSanitizer would report false races in them.
THREAD_TESTS=(
  //client/cpp:{file,published}_test //ring:key_classes_test //runtime:http_server_test
  //server:registry_test //server/health:network_fleet_test //server/leader:duties_test
)

sanitize_address() {
  local folder status=0 program
  folder=$(mktemp -d)
  run_bazel test --config=address --keep_going --test_summary=terse --build_tests_only //... || status=1
  run_bazel build --config=address "${PROGRAMS[@]/#///:}" //tests/clients:cpp
  for program in "${PROGRAMS[@]}"; do
    install "$(find bazel-sanitized-bin/{server,client} -maxdepth 2 -type f -name "$program")" "$folder"
  done
  install bazel-sanitized-bin/tests/clients/cpp "$folder/cpp-driver"

  # A report fails the run even if it comes from a server that its test was about to kill.
  RINGD_BIN=$folder ASAN_OPTIONS=log_path=$folder/report UBSAN_OPTIONS=log_path=$folder/report \
    run_pytest -m "not unsanitized" "$@" || status=1
  if compgen -G "$folder/report.*" >/dev/null; then
    head -n 40 "$folder"/report.*
    status=1
  fi
  rm -rf "$folder"
  return "$status"
}

dev_sanitize() {
  source scripts/test.sh
  need clang
  case ${1:-} in
    address)
      prepare
      sanitize_address "${@:2}"
      ;;
    thread)
      need build test
      run_bazel test --config=thread "${THREAD_TESTS[@]}"
      ;;
    *) die "usage: ./dev sanitize address [PYTEST ARGS] | thread" ;;
  esac
}
