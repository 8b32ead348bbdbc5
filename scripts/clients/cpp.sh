# The C++ client's steps.

prepare_cpp() {
  run_bazel build //tests/clients:cpp >&2
  install bazel-bin/tests/clients/cpp bin/cpp-driver
}

# Puts the header, the library and their pkg-config and CMake files under a prefix.
install_cpp() {
  local prefix=$1
  run_bazel build //client/cpp:libringd >&2
  install -D -m 644 -t "$prefix/include/ringd" client/cpp/include/ringd/client.h
  install -D -m 644 -t "$prefix/lib" bazel-bin/client/cpp/libringd.a
  install -D -m 644 -t "$prefix/lib/cmake/ringd" client/cpp/packaging/ringd-config.cmake
  mkdir -p "$prefix/lib/pkgconfig"
  sed "s/@VERSION@/$(release)/" client/cpp/packaging/ringd.pc.in >"$prefix/lib/pkgconfig/ringd.pc"
}
