"""A program, whose own folders are each compiled as one file: a unity build.

That takes half the time, since a folder's sources share their headers and templates. So a name that
is private to a source must be unique in its folder. Unit tests and the linter still take each source
by itself, and so do the shared folders, of which each program links only a part.
"""

load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_cc//cc/common:cc_common.bzl", "cc_common")
load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")
load(":component.bzl", "package_copts")

_SourcesInfo = provider("The components below a target.", fields = {"sources": "A depset of files and their labels."})

def _find_sources(target, ctx):
    own = [(src, target.label) for src in ctx.rule.files.srcs] if "component" in ctx.rule.attr.tags else []
    below = [dep[_SourcesInfo].sources for dep in getattr(ctx.rule.attr, "deps", [])]
    return [_SourcesInfo(sources = depset(own, transitive = below))]

_sources = aspect(implementation = _find_sources, attr_aspects = ["deps"])

def _compile_folder(ctx, tools, context, folder, sources):
    name = "%s/%s" % (ctx.label.name, folder.replace("/", "_"))
    whole = ctx.actions.declare_file(name + ".cc")
    ctx.actions.write(whole, "".join(sorted(['#include "%s"\n' % src.path for src in sources])))

    # The warning is of private types in an included file, which it takes for a header.
    copts = ctx.var["PRECOMPILED_COPTS"].split(" ") + package_copts(folder) + ["-Wno-subobject-linkage"]
    return cc_common.compile(
        name = name,
        srcs = [whole],
        compilation_contexts = [context, cc_common.create_compilation_context(headers = depset(sources))],
        user_compile_flags = [flag for flag in copts if flag],
        **tools
    )[1]

def _unity_library(ctx):
    toolchain = ctx.attr._toolchain[cc_common.CcToolchainInfo]
    features = cc_common.configure_features(ctx = ctx, cc_toolchain = toolchain, requested_features = ctx.features)
    tools = {"actions": ctx.actions, "cc_toolchain": toolchain, "feature_configuration": features}
    deps = cc_common.merge_cc_infos(cc_infos = [dep[CcInfo] for dep in ctx.attr.deps])
    by_folder, replaced = {}, {}
    for src, label in depset(transitive = [dep[_SourcesInfo].sources for dep in ctx.attr.deps]).to_list():
        if label.package.split("/")[0] == ctx.label.package:
            by_folder.setdefault(label.package, []).append(src)
            replaced[label] = True
    objects = [_compile_folder(ctx, tools, deps.compilation_context, *each) for each in sorted(by_folder.items())]
    others = [each for each in deps.linking_context.linker_inputs.to_list() if each.owner not in replaced]
    linking, _ = cc_common.create_linking_context_from_compilation_outputs(
        name = ctx.label.name,
        compilation_outputs = cc_common.merge_compilation_outputs(compilation_outputs = objects),
        linking_contexts = [cc_common.create_linking_context(linker_inputs = depset(others, order = "topological"))],
        alwayslink = True,
        disallow_dynamic_library = True,
        **tools
    )
    return [CcInfo(compilation_context = deps.compilation_context, linking_context = linking)]

unity_library = rule(
    implementation = _unity_library,
    attrs = {
        "deps": attr.label_list(providers = [CcInfo], aspects = [_sources]),
        "_toolchain": attr.label(default = "@bazel_tools//tools/cpp:current_cc_toolchain"),
    },
    fragments = ["cpp"],
    toolchains = ["@bazel_tools//tools/cpp:toolchain_type"],
)

def cc_program(name, deps, **attrs):
    """A cc_binary of main.cc and `deps`."""
    unity_library(name = name + "_unity", deps = deps, toolchains = ["//bazel:common"])
    cc_binary(name = name, srcs = ["main.cc"], deps = [name + "_unity"], **attrs)
