"""The Debian package, unpacked outside the checkout."""

import re
import shlex

from harness.caches import Redis
from harness.dev import dev_step
from harness.process import BIN, ROOT, Process, free_address, run
from harness.ringd import release_number

PROGRAMS = ["ringd", "ringctl", "ringproxy"]
COMPLETION = ROOT / "packaging/completion.bash"
UNIT = "lib/systemd/system/ringd.service"


def test_the_unpacked_package_is_whole_and_does_the_main_job(tmp_path, keep):
    dev_step("write_deb", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    root = tmp_path / "root"
    run("dpkg-deb", "--raw-extract", package, root)
    run("md5sum", "--check", "--quiet", "DEBIAN/md5sums", cwd=root)
    assert (root / UNIT).read_text() == (ROOT / "packaging/ringd.service").read_text()
    for program in PROGRAMS:
        file = root / "usr/share/bash-completion/completions" / program
        assert file.read_text() == COMPLETION.read_text()
    assert (root / "usr/share/doc/ringd/docs/limits.md").read_text().startswith("# Limits")
    check_notices(root)
    check_dependencies(root)
    check_main_job(root, tmp_path, keep)


def check_main_job(root, tmp_path, keep):
    """With the unit's own command."""
    redis = keep(Redis())
    unit = dict(re.findall(r"^(\w+)=(.*)$", (root / UNIT).read_text(), re.M))
    (flags,) = re.findall(r'^ARGS="(.*)"$', (root / unit["EnvironmentFile"][1:]).read_text(), re.M)
    flags = flags.replace(f"/var/lib/{unit['StateDirectory']}", str(tmp_path))
    command = shlex.split(f"{root}{unit['ExecStart']}".replace("$ARGS", flags))
    address, socket = free_address(), tmp_path / "redis.sock"
    options = {"cwd": "/", "env": {"PATH": f"{root}/usr/bin:/usr/bin", "RINGD_SERVER": address}}
    server = keep(Process(*command, "--listen", address, "--http", "127.0.0.1:0", **options))
    server.wait_for(lambda: "is serving" in server.stderr)

    run("ringctl", "apply", root / "usr/share/ringd/sessions.yaml", **options)
    run("ringctl", "node", "set", "sessions", "a", "--address", redis.address, **options)
    run("ringctl", "node", "remove", "sessions", "b", "c", **options)
    assert run("ringctl", "lookup", "sessions", "k", **options).stdout == f"k\ta\t{redis.address}\n"
    proxy = keep(
        Process("ringproxy", "--ring", "sessions", "--listen", f"unix:{socket}", **options)
    )
    proxy.wait_for(socket.exists)
    run("redis-cli", "-s", socket, "set", "k", "v")
    assert redis.command("GET", "k") == b"v"
    assert (proxy.stop(), server.stop()) == (0, 0)
    assert (tmp_path / "ringd.db").exists()


def check_notices(root):
    """Those of React, CLI11 and xxHash, under the one name that the image keeps."""
    notices = (root / "usr/share/doc/ringd/copyright").read_text()
    for words in (
        "Facebook, Inc. and its affiliates",
        "Permission is hereby granted, free of charge",
        "University of Cincinnati",
        "Yann Collet",
        "Redistributions in binary form",
    ):
        assert words in notices


def check_dependencies(root):
    """Each library comes from a package that it depends on, and each of those is needed."""
    control = dict(re.findall(r"^(\S+): (.*)$", (root / "DEBIAN/control").read_text(), re.M))
    assert control["Version"] == release_number()
    needed = set()
    for program in PROGRAMS:
        headers = run("objdump", "--private-headers", "--syms", root / "usr/bin" / program).stdout
        assert "no symbols" in headers and "RUNPATH" not in headers
        needed.update(re.findall(r"NEEDED +(\S+)", headers))
    # A dependency may be on a name that a package only provides.
    listing = run("dpkg-query", "--show", "--showformat=${Package} ${Provides}\n").stdout
    providers = {name: line.split()[0] for line in listing.splitlines() for name in line.split()}
    supplied = []
    for dependency in control["Depends"].split(", "):
        files = run("dpkg-query", "--listfiles", providers[dependency.split()[0]]).stdout
        supplied.append(needed & set(re.findall(r"[^/\n]+$", files, re.M)))
    assert all(supplied) and set().union(*supplied) == needed


def test_systemd_finds_the_unit_valid_and_well_confined(tmp_path):
    unit = tmp_path / "ringd.service"
    text = (ROOT / "packaging/ringd.service").read_text().replace("/usr/bin/", f"{BIN}/")
    verify = ["systemd-analyze", "verify", "--recursive-errors=no", unit]
    unit.write_text(text.replace("ProtectHome", "ProtectHouse"))
    assert "ProtectHouse" in run(*verify, status=None).stderr
    unit.write_text(text)
    assert "ringd.service" not in run(*verify).stderr
    # An exposure of 2 at most, on its scale of 10.
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def complete(*words):
    """What Bash is offered for the last word."""
    script = """source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _ringd "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    done = run("bash", "-c", script, COMPLETION, *words, env={"PATH": f"{BIN}:/usr/bin"})
    assert not done.stderr
    return set(done.stdout.split())


def test_completion_offers_every_command_and_flag_in_the_help():
    pending = [([program], set()) for program in PROGRAMS]
    for words, inherited in pending:
        text = run(BIN / words[0], *words[1:], "--help").stdout
        sections = {part.split("\n")[0]: part for part in text.split("\n\n")}
        flags = inherited | set(re.findall(r"^  (?:-h,)?(--[\w-]+)", sections["Options:"], re.M))
        commands = set(re.findall(r"^  (\w\S*)", sections.get("Subcommands:", ""), re.M))
        assert complete(*words, "--") == flags
        assert complete(*words, "") == commands
        pending += [([*words, command], flags - {"--version"}) for command in commands]
    assert ["ringctl", "node", "drain"] in [words for words, _ in pending]


def test_completion_passes_over_values_and_runs_nothing_that_was_typed(tmp_path):
    assert complete("ringctl", "--server", "127.0.0.1:1", "--json", "ro") == {"rollback"}
    assert complete("ringctl", "node", "add", "r", "--we") == {"--weight"}
    assert complete("ringctl", "--server", "") == set()
    assert complete("ringctl", f"$(touch {tmp_path}/ran)", "ro") == {"rollback"}
    assert not (tmp_path / "ran").exists()
