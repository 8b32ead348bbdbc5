"""The script that a person runs."""

from harness.process import ROOT, Process, free_address, run
from harness.ringd import ringctl


def test_serve_starts_with_the_example_ring(tmp_path, keep):
    address = free_address()
    flags = ["--data", "here", "--listen", address, "--http", "127.0.0.1:0"]
    server = keep(Process(ROOT / "dev", "serve", *flags, cwd=tmp_path))
    server.wait_for(lambda: "is serving" in server.stderr, timeout=900)
    assert "\t127.0.0.1:63" in ringctl("--server", address, "lookup", "sessions", "user:42").stdout
    assert server.stop() == 0
    assert (tmp_path / "here/ringd.db").exists()


def test_install_gives_programs_that_run_elsewhere(tmp_path):
    run(ROOT / "dev", "install", "prefix", cwd=tmp_path, timeout=900)
    for program in ("ringd", "ringctl"):
        assert run(tmp_path / "prefix/bin" / program, "--version").stdout.startswith(program)
