from harness.process import BIN


def command(server, ring, folder, keep):
    return [BIN / "cpp-driver", server.address, ring]
