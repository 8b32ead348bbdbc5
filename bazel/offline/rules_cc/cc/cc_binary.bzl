"""Forwards to the rule that Bazel 4 has built in."""

load(":defs.bzl", _cc_binary = "cc_binary")

cc_binary = _cc_binary
