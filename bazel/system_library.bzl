"""Turns an installed library into a cc_library named after its repository."""

_BUILD = """\
cc_library(
    name = "{name}",
    defines = {defines},
    linkopts = {linkopts},
    visibility = ["//visibility:public"],
)
"""

def _pkg_config(ctx, flag):
    if not ctx.attr.packages:
        return []
    result = ctx.execute(["pkg-config", flag] + ctx.attr.packages)
    if result.return_code != 0:
        fail("%s is not installed; ./dev installs it.\n%s" % (ctx.name, result.stderr))
    return [word for word in result.stdout.strip().split(" ") if word]

def _system_library(ctx):
    defines = [flag[2:] for flag in _pkg_config(ctx, "--cflags") if flag.startswith("-D")]
    ctx.file("BUILD.bazel", _BUILD.format(
        name = ctx.name,
        defines = defines + ctx.attr.defines,
        linkopts = _pkg_config(ctx, "--libs") + ctx.attr.linkopts,
    ))

system_library = repository_rule(
    implementation = _system_library,
    attrs = {
        "defines": attr.string_list(doc = "Besides those that pkg-config gives."),
        "linkopts": attr.string_list(doc = "For a library that pkg-config does not know."),
        "packages": attr.string_list(doc = "pkg-config names."),
    },
    environ = ["PKG_CONFIG_PATH"],
    local = True,
)
