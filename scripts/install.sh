# ./dev install

dev_install() {
  (($# == 1)) || die "usage: ./dev install PREFIX"
  build_programs
  local prefix
  prefix=$(from_caller "$1")
  install -D --strip -t "$prefix/bin" "${PROGRAMS[@]/#/bin/}"
  say "installed ${PROGRAMS[*]} in $prefix/bin"
}
