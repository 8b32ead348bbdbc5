"""The README's commands, and the way through the manual that a new user takes."""

import os
import re

from harness.adopting import addresses_of, sign_keys, signatures
from harness.caches import Redis
from harness.manual import code_blocks
from harness.old_clients import Twemproxy
from harness.process import ROOT, free_address, run, wait_until


def test_the_commands_of_the_readme(ringd):
    ringd.ctl("apply", ROOT / "examples/sessions.yaml")
    blocks = code_blocks("README.md", "sh")
    # test_dev.py runs `./dev serve`.
    script = "".join(block for block in blocks if "./dev" not in block)
    script = script.replace("127.0.0.1:7401", ringd.http)
    environment = {**os.environ, "RINGD_SERVER": ringd.address, "no_proxy": "127.0.0.1"}
    done = run("bash", "-euo", "pipefail", "-c", script, cwd=ROOT, env=environment)
    assert re.search(r"^1000000\t\w+\t127\.0\.0\.1:63\d\d$", done.stdout, re.M)
    assert "ringd_node_lookups_total{" in done.stdout
    assert ringd.version("sessions") == 3


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    for page in pages:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, link)
    assert [page.name for page in pages[1:] if page.name not in pages[0].read_text()] == []


def test_adopt_a_twemproxy_pool_grow_it_lose_a_node_and_roll_back(ringd, tmp_path, keep, keys):
    fleet = [keep(Redis()) for _ in range(4)]
    sign_keys(fleet, keys)
    listen = free_address()
    config = tmp_path / "nutcracker.yml"
    settings = [f"listen: {listen}", "redis: true", "auto_eject_hosts: true", "servers:"]
    lines = [*settings, *(f"  - {server.address}:1" for server in fleet[:3])]
    config.write_text("cache:\n" + "".join(f"  {line}\n" for line in lines))

    def where_twemproxy_goes():
        with Twemproxy(config, listen):
            return signatures(listen, keys)

    def render():
        ringd.ctl("render", "cache", "--to", "twemproxy", "--template", config, "--out", config)
        assert where_twemproxy_goes() == addresses_of(ringd, "cache", keys)
        return addresses_of(ringd, "cache", keys)

    original = where_twemproxy_goes()
    rings, seen = tmp_path / "rings.yaml", tmp_path / "owners.tsv"
    seen.write_text("".join(f"{key}\t{owner}\n" for key, owner in zip(keys, original)))
    rings.write_text(ringd.ctl("import", "--from", "twemproxy", config).stdout)
    ringd.ctl("verify", rings, "--expect", seen)
    rings.write_text(rings.read_text() + "    health: {check: redis, interval: 100ms}\n")
    ringd.ctl("apply", rings)
    assert render() == original

    ringd.ctl("node", "add", "cache", fleet[3].address)
    assert {new for old, new in zip(original, render()) if new != old} == {fleet[3].address}

    fleet[3].kill()
    wait_until(lambda: ringd.status_of("cache", fleet[3].address).check_failed)
    assert fleet[3].address not in render()

    ringd.ctl("rollback", "cache", 1)
    assert render() == original
