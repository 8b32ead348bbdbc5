# ./dev install

dev_install() {
  (($# == 1)) || die "usage: ./dev install PREFIX"
  build_programs
  local prefix
  prefix=$(from_caller "$1")
  install -D --strip -t "$prefix/bin" "${PROGRAMS[@]/#/bin/}"
  install_cpp "$prefix"
  say "installed ${PROGRAMS[*]} and the C++ client in $prefix"
}
