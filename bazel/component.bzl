"""The shape that nearly every piece of ringd has: NAME.h, NAME.cc and NAME_test.cc."""

load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("@rules_cc//cc:cc_test.bzl", "cc_test")

# GoogleTest's macros compile three times faster unoptimised; the code under test is not.
TEST_COPTS = ["-O0", "-U_FORTIFY_SOURCE"]

# Nobody waits for their code, which compiles a third faster this way.
_COLD_PACKAGES = ["ringctl/cli", "ringctl/commands", "ringctl/import", "ringctl/render"]

# Under -Og, newer GCC refuses the inlining that xxHash otherwise demands.
_COLD_COPTS = ["-Og", "-DXXH_NO_INLINE_HINTS=1"]

def package_copts(package):
    """The flags that a folder's sources have beyond those of all."""
    return _COLD_COPTS if package in _COLD_PACKAGES else []

def cc_component(name, deps = [], srcs = [], test_deps = [], test_data = [], tags = [], **attrs):
    """A cc_library of NAME.h and NAME.cc, and a cc_test of NAME_test.cc if there is one.

    Args:
      name: the stem of the files.
      deps: what the library needs.
      srcs: the library's further sources.
      test_deps: what the test needs besides the library and GoogleTest.
      test_data: files that the test reads.
      tags: those of the cc_library.
      **attrs: passed to the cc_library.
    """
    cc_library(
        name = name,
        srcs = native.glob([name + ".cc"]) + srcs,
        hdrs = [name + ".h"],
        copts = ["$(PRECOMPILED_COPTS)"] + package_copts(native.package_name()),
        tags = tags + ["component"],
        toolchains = ["//bazel:common"],
        deps = deps + ["//bazel:common"],
        **attrs
    )
    tests = native.glob([name + "_test.cc"])
    if tests:
        cc_unit_test(name + "_test", [":" + name] + test_deps, test_data)

def cc_unit_test(name, deps, data = []):
    """A GoogleTest program from NAME.cc."""
    cc_test(
        name = name,
        srcs = [name + ".cc"],
        copts = TEST_COPTS + ["$(PRECOMPILED_COPTS)"],
        toolchains = ["//bazel:common_for_tests"],
        data = data,
        deps = deps + ["//bazel:common_for_tests", "@gtest"],
    )

def cc_fuzzer(name, deps):
    """A libFuzzer program from NAME.cc. Every build compiles it; only `./dev fuzz` can link it."""
    cc_library(
        name = name + "_code",
        testonly = True,
        srcs = [name + ".cc"],
        deps = deps + ["//tests/support:quiet_protobuf"],
        alwayslink = True,
    )
    cc_binary(
        name = name,
        testonly = True,
        linkopts = ["-fsanitize=fuzzer"],
        tags = ["manual"],
        deps = [name + "_code"],
    )
