"""How the conformance suite starts the Node client."""

from pathlib import Path

from harness.node import node


def command(server, ring, folder, keep):
    return [node(), Path(__file__).parent / "drivers/node.mjs", server.address, ring]
