"""Forwards to the rule that Bazel 4 has built in."""

load(":defs.bzl", _cc_test = "cc_test")

cc_test = _cc_test
