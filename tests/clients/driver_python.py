"""How the conformance suite starts the Python client."""

from pathlib import Path

from harness import python_client


def command(server, ring, folder, keep):
    driver = Path(__file__).parent / "drivers/python.py"
    return python_client.command(driver, server.address, ring, folder / "cache")
