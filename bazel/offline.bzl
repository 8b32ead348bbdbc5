"""Supplies the four repositories that Bazel itself would download."""

# buildifier: disable=unnamed-macro
def offline_repositories():
    """For Debian's Bazel, which reports no version. A released Bazel fetches its own."""
    if native.bazel_version:
        return
    for name, path in [
        ("bazel_skylib", "/usr/share/bazel/tools/skylib"),
        ("remote_coverage_tools", "bazel/offline/remote_coverage_tools"),
        ("rules_cc", "bazel/offline/rules_cc"),
        ("rules_java", "/usr/share/bazel/rules/java"),
    ]:
        native.local_repository(name = name, path = path)
