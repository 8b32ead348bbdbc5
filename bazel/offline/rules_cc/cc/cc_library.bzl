"""Forwards to the rule that Bazel 4 has built in."""

load(":defs.bzl", _cc_library = "cc_library")

cc_library = _cc_library
