workspace(name = "ringd")

load("//bazel:offline.bzl", "offline_repositories")
load("//bazel:system_library.bzl", "system_library")

offline_repositories()

# Every dependency is a library that the distribution installed: `./dev` names the packages.

system_library(
    name = "absl",
    packages = [
        "absl_cleanup",
        "absl_flat_hash_map",
        "absl_flat_hash_set",
        "absl_random_random",
        "absl_statusor",
        "absl_str_format",
        "absl_strings",
        "absl_time",
    ],
)

system_library(
    name = "cares",
    packages = ["libcares"],
)

system_library(
    name = "cli11",
    packages = ["CLI11"],
)

system_library(
    name = "grpc",
    packages = ["grpc++"],
)

system_library(
    name = "grpc_reflection",
    # The library registers itself on load, so nothing refers to it.
    linkopts = ["-Wl,--push-state,--no-as-needed,-lgrpc++_reflection,--pop-state"],
)

system_library(
    name = "gtest",
    packages = ["gmock_main"],
)

system_library(
    name = "libevent",
    packages = [
        "libevent",
        "libevent_openssl",
        "libevent_pthreads",
    ],
)

system_library(
    name = "libmemcached",
    linkopts = ["-lmemcached"],
)

system_library(
    name = "prometheus",
    packages = ["prometheus-cpp-core"],
)

system_library(
    name = "protobuf",
    packages = ["protobuf"],
)

system_library(
    name = "spdlog",
    packages = ["spdlog"],
)

system_library(
    name = "sqlite",
    packages = ["sqlite3"],
)

system_library(
    name = "xxhash",
    packages = ["libxxhash"],
)

system_library(
    name = "yaml_cpp",
    packages = ["yaml-cpp"],
)

system_library(
    name = "highway",
    packages = ["libhwy"],
)

# Bazel keeps the name "zlib" for itself.
system_library(
    name = "zlib_system",
    packages = ["zlib"],
)

system_library(
    name = "asio",
    # Asio 1.22 does not see that Clang has standard coroutines.
    defines = ["ASIO_HAS_CO_AWAIT=1"],
    linkopts = ["-pthread"],
)

system_library(
    name = "openssl",
    packages = ["openssl"],
)

system_library(
    name = "libuv",
    packages = ["libuv"],
)
