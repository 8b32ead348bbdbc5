"""How the conformance suite starts the PHP client."""

from harness.process import ROOT

# With no php.ini, PHP loads no extension.
PHP = ["php", "-n", "-d", "display_errors=stderr"]
DRIVER = ROOT / "tests/clients/drivers/php.php"


def command(server, ring, folder, keep):
    table = folder / f"{ring}.table"
    words = ("render", ring, "--to", "table", "--watch", "--out", table)
    keep(server.ctl_in_background(*words)).wait_for(table.exists)
    return [*PHP, str(DRIVER), str(table)]
