"""Forwards to the provider that Bazel 4 has built in."""

load("//cc:defs.bzl", "BUILT_IN_CC_INFO")

CcInfo = BUILT_IN_CC_INFO
