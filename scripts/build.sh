# Runs Bazel, and gathers the programs.

PROGRAMS=(ringd ringctl ringproxy)

# The disk cache lets a fresh clone reuse earlier work.
run_bazel() {
  local verb=$1
  shift
  bazel --max_idle_secs=900 "$verb" --config=offline --disk_cache="$CACHE/bazel" "$@"
}

# Copies, so that a later build cannot change a program under someone who is running it.
build_programs() {
  need build
  run_bazel build "${PROGRAMS[@]/#///:}" >&2
  mkdir -p bin
  local program built
  for program in "${PROGRAMS[@]}"; do
    built=$(find bazel-bin/{server,ringctl,proxy} -maxdepth 1 -type f -name "$program")
    cmp -s "$built" "bin/$program" || install "$built" "bin/$program"
  done
}

# A path as the person who ran ./dev meant it.
from_caller() {
  # shellcheck disable=SC2154 # set by ./dev
  (cd "$caller_dir" && realpath -m -- "$1")
}

release() { sed -n 's/.*kRelease\[\] = "\(.*\)";/\1/p' base/release.h; }
