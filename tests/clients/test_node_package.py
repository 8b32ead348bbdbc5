"""The npm tarball, installed outside the checkout."""

import json

from harness.dev import dev_step
from harness.node import node
from harness.process import ROOT, run
from harness.ringd import release_number

SCRIPTS = {
    "imports.mjs": """
        import { Client } from "ringd";
        console.log((await new Client(process.argv[2]).ring("r")).lookup("k").address);""",
    "requires.cjs": """
        const { Client } = require("ringd");
        new Client(process.argv[2]).ring("r").then((r) => console.log(r.lookup("k").address));""",
}
TYPED = """
    import { Client, RingdError } from "ringd";
    const ring = await new Client("").ring("r");
    ring.on("change", (change) => change.gained("a")?.[0].first);
    export const found: [string | undefined, bigint, RingdError | null] =
        [ring.lookup("k")?.address, ring.positions[0].version, ring.error];
    // @ts-expect-error
    ring.lookup(42);"""


def test_it_works_with_import_require_and_typescript(five, tmp_path):
    program = node()
    (ROOT / "dist").mkdir(exist_ok=True)
    dev_step("package_node")
    release = release_number()
    (tmp_path / "package.json").write_text(json.dumps({"private": True}))
    flags = ["--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts"]
    run("npm", "install", *flags, ROOT / f"dist/ringd-{release}.tgz", cwd=tmp_path, timeout=600)

    address = five.api.Lookup(ring="r", key=b"k").node.address
    for name, script in SCRIPTS.items():
        (tmp_path / name).write_text(script)
        done = run(program, name, five.address, cwd=tmp_path)
        assert (done.stdout, done.stderr) == (f"{address}\n", "")

    (tmp_path / "typed.mts").write_text(TYPED)
    flags = ["--strict", "--noEmit", "--module", "node20", "--types", "node"]
    run(ROOT / "node_modules/.bin/tsc", *flags, "typed.mts", cwd=tmp_path)
