"""One static library from a cc_library and all that it depends on, for installing."""

load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")

def _cc_archive(ctx):
    objects = [
        object_file
        for linker_input in ctx.attr.library[CcInfo].linking_context.linker_inputs.to_list()
        for library in linker_input.libraries
        for object_file in library.pic_objects
    ]
    archive = ctx.actions.declare_file(ctx.label.name + ".a")
    ctx.actions.run_shell(
        inputs = objects,
        outputs = [archive],
        # `q` keeps objects of the same name apart.
        command = 'ar qcsD "$@"',
        arguments = [archive.path] + [object_file.path for object_file in objects],
        mnemonic = "CcArchive",
        use_default_shell_env = True,
    )
    return [DefaultInfo(files = depset([archive]))]

cc_archive = rule(
    implementation = _cc_archive,
    attrs = {"library": attr.label(providers = [CcInfo])},
)
