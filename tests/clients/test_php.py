"""The PHP client and its table file. test_conformance.py compares its answers with the server's."""

import gzip
import json
import os
import random
import shutil
import time
from pathlib import Path

import pytest

from harness.dev import dev_step
from harness.drivers import BARE_PHP
from harness.process import ROOT, run, wait_until
from harness.ringd import nodes, release_number, ringctl

HERE = Path(__file__).parent
KEYS = [f"user:{i}" for i in range(300)]

# As in many applications, a warning is fatal.
PRELUDE = """
    declare(strict_types=1);
    use Ringd\\Ring;
    require $argv[1];
    set_error_handler(fn ($level, $message) => throw new ErrorException($message));
    extract(json_decode(stream_get_contents(STDIN), true));
    function names(array $nodes) { return array_map(fn ($node) => $node->name ?? '-', $nodes); }
    function attempt(callable $call) {
        try {
            return $call();
        } catch (Ringd\\Exception\\RingdException $error) {
            return (new ReflectionClass($error))->getShortName() . ': ' . $error->getMessage();
        }
    }
"""


def php(body, **variables):
    """What a function with this body returns, or the library's exception as text."""
    uses = ", ".join(f"${name}" for name in ["argv", *variables])
    code = f"{PRELUDE} echo json_encode(attempt(function () use ({uses}) {{ {body} }}));"
    given = json.dumps(variables, default=str)
    done = run(*BARE_PHP, "-r", code, ROOT / "client/php/autoload.php", input=given)
    assert done.stderr == ""
    return json.loads(done.stdout)


def owners(path, keys=KEYS):
    return php("return names(Ring::load($path)->batchLookup($keys));", path=path, keys=keys)


def staleness(path):
    return php("return Ring::load($path)->staleness();", path=path)


def render(server, name, path):
    server.ctl("render", name, "--to", "table", "--out", path)
    return path


@pytest.fixture
def table(five, tmp_path):
    return render(five, "r", tmp_path / "r.table")


@pytest.fixture
def watcher(five, table, keep):
    started = keep(
        five.ctl_in_background("render", "r", "--to", "table", "--watch", "--out", table)
    )
    started.wait_for(lambda: "is up to date" in started.stderr)
    return started


def test_composer_installs_the_package_outside_the_checkout(five, table, tmp_path):
    app = tmp_path / "app"
    (app / "packages").mkdir(parents=True)
    dev_step("write_php_package", app / "packages")
    sources = [{"type": "artifact", "url": "packages"}, {"packagist.org": False}]
    manifest = {"repositories": sources, "config": {"platform": {"php": "8.1.0"}}}
    (app / "composer.json").write_text(json.dumps(manifest))
    environment = {
        "PATH": os.environ["PATH"],
        "COMPOSER_HOME": str(tmp_path / "composer"),
        "COMPOSER_DISABLE_NETWORK": "1",
    }
    release = release_number()
    run(
        "composer",
        "require",
        "-n",
        "--no-audit",
        f"ringd/client:{release}",
        cwd=app,
        env=environment,
    )

    code = "require 'vendor/autoload.php'; echo Ringd\\Ring::load($argv[1])->lookup('k')->address;"
    found = run(*BARE_PHP, "-r", code, table, cwd=app).stdout
    assert found == five.ctl("lookup", "r", "k").stdout.split()[2]


def test_every_parameter_result_and_property_has_a_type():
    source = ROOT / "client/php/src"
    classes = [
        "\\".join(("Ringd", *file.relative_to(source).with_suffix("").parts))
        for file in source.rglob("*.php")
    ]
    body = """
        $typed = [];
        foreach ($classes as $name) {
            $class = new ReflectionClass($name);
            foreach ($class->getProperties() as $property) {
                if ($property->class === $name) $typed["$name $property"] = $property->hasType();
            }
            foreach ($class->getMethods() as $method) {
                if ($method->class !== $name) continue;
                $typed["$name $method"] = $method->isConstructor() || $method->hasReturnType();
                foreach ($method->getParameters() as $parameter) {
                    $typed["$name $method->name $parameter"] = $parameter->hasType();
                }
            }
        }
        return $typed;
    """
    typed = php(body, classes=classes)
    assert typed and [name for name in typed if not typed[name]] == []


@pytest.mark.parametrize("profile", ["balanced", "libketama", "twemproxy-modula"])
def test_a_lookup_in_a_large_table_reads_a_few_kilobytes(ringd, tmp_path, profile):
    ringd.apply({"name": "r", "profile": profile, "nodes": nodes(5000)})
    path = render(ringd, "r", tmp_path / "table")
    body = """
        $read = fn () => sscanf(file_get_contents('/proc/self/io'), 'rchar: %d')[0];
        Ring::load($path)->lookup('loads the classes');
        foreach ($keys as $key) {
            $before = $read();
            $names[] = Ring::load($path)->lookup($key)->name;
            $sizes[] = $read() - $before;
        }
        return [$names, max($sizes)];
    """
    names, most = php(body, path=path, keys=KEYS)
    assert names == ringd.owners("r", KEYS)
    assert most < 12_000 and path.stat().st_size > 200_000


def test_a_loaded_ring_keeps_its_version_when_the_file_is_replaced(five, table, tmp_path):
    before = five.owners("r", KEYS)
    five.ctl("node", "remove", "r", "n1")
    body = """
        $ring = Ring::load($path);
        rename($next, $path);
        return [names($ring->batchLookup($keys)), names(Ring::load($path)->batchLookup($keys))];
    """
    found = php(body, path=table, next=render(five, "r", tmp_path / "next"), keys=KEYS)
    assert found == [before, five.owners("r", KEYS)] and found[0] != found[1]


def test_a_file_written_over_in_place_is_not_mixed_with_the_old(five, table, tmp_path):
    five.ctl("node", "drain", "r", "n1")
    body = "$ring = Ring::load($path); copy($next, $path); return $ring->batchLookup($keys);"
    found = php(body, path=table, next=render(five, "r", tmp_path / "next"), keys=KEYS)
    assert found.startswith(f"DamagedFileException: {table} is damaged")


def test_a_cut_file_is_refused_when_it_is_loaded(table):
    whole = table.read_bytes()
    for size in (0, 5, 14, 30, 1023, 1024, 5000, len(whole) - 1024, len(whole) - 1):
        table.write_bytes(whole[:size])
        assert owners(table, []).startswith(f"DamagedFileException: {table} is cut short"), size


def test_a_flipped_bit_never_gives_a_wrong_answer(ringd, tmp_path):
    ringd.apply({"name": "r", "profile": "libketama", "nodes": nodes(5)})
    path = render(ringd, "r", tmp_path / "table")
    body = """
        $whole = file_get_contents($path);
        foreach ($places as $place) {
            $bytes = $whole;
            $bytes[$place] = $bytes[$place] ^ chr(1 << $place % 8);
            file_put_contents($path, $bytes);
            $results[] = [
                attempt(fn () => names(Ring::load($path)->batchLookup($keys))),
                attempt(fn () => Ring::load($path)->verify()),
            ];
        }
        return $results;
    """
    places = [*range(48), *random.Random(1).sample(range(path.stat().st_size), 300)]
    expected = ringd.owners("r", KEYS[:20])
    refusals = ("DamagedFileException", "UnsupportedFormatException")
    for found, verdict in php(body, path=path, places=places, keys=KEYS[:20]):
        assert found == expected or found.startswith(refusals)
        assert verdict.startswith(refusals)


def test_other_files_are_refused_with_the_cause(table, tmp_path):
    def refusal(content):
        (tmp_path / "other").write_bytes(content)
        return owners(tmp_path / "other")

    whole = table.read_bytes()
    later = refusal(whole.replace(b"table 1", b"table 2", 1))
    assert later.startswith("UnsupportedFormatException") and "format 2" in later
    assert "is not a table file" in refusal(b"rings: []\n")
    assert "is not a table file" in refusal(whole.replace(b"\n", b"\r\n"))
    assert "is damaged: it has" in refusal(whole + b"\n")
    causes = {tmp_path / "absent": "No such file", tmp_path: "directory", "": "empty"}
    for path, cause in causes.items():
        found = owners(path)
        assert found.startswith(f"UnreadableFileException: cannot read {path}") and cause in found


def test_a_missing_hash_is_refused_by_name_and_only_for_its_ring(five, tmp_path):
    odd = {"name": "odd", "options": {"hash": "murmur2"}, "nodes": nodes(2)}
    routes = [{"prefix": "user:", "ring": "r"}, {"prefix": "odd:", "ring": "odd"}]
    five.apply(odd, routers=[{"name": "app", "routes": routes}])
    path = render(five, "app", tmp_path / "table")
    assert owners(path, [*KEYS, "no route"]) == [*five.owners("r", KEYS), "-"]
    refusal = owners(path, ["odd:1"])
    assert refusal.startswith("UnsupportedHashException") and "murmur2" in refusal


def test_the_longest_prefix_wins_among_many(ringd, tmp_path):
    seeded = random.Random(1)
    words = ["".join(seeded.choices("01e", k=seeded.randint(2, 7))) for _ in range(1500)]
    rings = [{"name": name, "nodes": [{"address": f"{name}.example:1"}]} for name in "abcde"]
    routes = [{"prefix": word, "ring": seeded.choice("abcde")} for word in sorted(set(words[:40]))]
    seeded.shuffle(routes)
    ringd.apply(*rings, routers=[{"name": "app", "routes": routes}])
    assert owners(render(ringd, "app", tmp_path / "table"), words) == ringd.owners("app", words)


def test_a_node_comes_back_as_it_was_typed(ringd, tmp_path):
    node = {"name": "'; ?><?php exit(3);", "address": '{$x}\\"é:1', "zone": "0", "weight": 7}
    ringd.apply({"name": "r", "nodes": [node]})
    path = render(ringd, "r", tmp_path / "table")
    found = php("return Ring::load($path)->groupByNode(array_keys(['42' => 1]));", path=path)
    assert found == [{"node": node, "keys": ["42"]}]


def test_the_first_format_stays_readable(tmp_path):
    """A router over each kind of layout, with the server's answers. Never write these again."""
    path = tmp_path / "table"
    path.write_bytes(gzip.decompress((HERE / "testdata/format-1.table.gz").read_bytes()))
    expected = json.loads((HERE / "testdata/format-1.json").read_text())
    body = """
        $ring = Ring::load($path);
        return array_map(fn ($key) => implode(' ', names($ring->replicas($key, 3))), $keys);
    """
    found = php(body, path=path, keys=list(expected))
    assert found == list(expected.values())


def test_a_ring_file_renders_without_a_server(five, tmp_path):
    file, path = tmp_path / "rings.json", tmp_path / "table"
    file.write_text(json.dumps({"rings": [{"name": "r", "nodes": nodes(5)}]}))
    path.write_bytes(ringctl("render", file, "--to", "table", text=False).stdout)
    assert owners(path) == five.owners("r", KEYS)


def test_an_unknown_ring_leaves_the_file(five, table):
    whole = table.read_bytes()
    assert (
        "absent" in five.ctl("render", "absent", "--to", "table", "--out", table, status=1).stderr
    )
    assert table.read_bytes() == whole


def test_staleness_grows_only_while_ringd_is_away(five, table, watcher):
    first = table.stat()
    wait_until(lambda: table.stat().st_mtime > first.st_mtime + 1)
    assert table.stat().st_ino == first.st_ino
    expected = five.owners("r", KEYS)
    five.stop()
    stopped = time.time()
    wait_until(lambda: time.time() > stopped + 4)
    assert staleness(table) >= 4 and owners(table) == expected
    five.start()
    wait_until(lambda: staleness(table) < 3)


def test_the_watcher_mends_a_file_that_is_removed_or_written_over(table, watcher):
    whole = table.read_bytes()
    table.unlink()
    watcher.wait_for(table.exists)
    table.write_bytes(bytes(len(whole)))
    watcher.wait_for(lambda: table.read_bytes() == whole)


def test_a_drain_waits_for_the_file_and_the_command(five, keep, tmp_path):
    path, copy = tmp_path / "table", tmp_path / "copy"
    words = ("render", "r", "--to", "table", "--watch", "--out", path)
    keep(five.ctl_in_background(*words, "--exec", f"sleep 0.5; cp {path} {copy}"))
    wait_until(copy.exists)
    five.ctl("node", "drain", "r", "n1", "--wait")
    assert copy.read_bytes() == path.read_bytes() and owners(copy) == five.owners("r", KEYS)


def test_a_drain_does_not_return_while_the_file_cannot_be_written(five, keep, tmp_path):
    path = tmp_path / "folder/table"
    path.parent.mkdir()
    keep(five.ctl_in_background("render", "r", "--to", "table", "--watch", "--out", path))
    wait_until(path.exists)
    shutil.rmtree(path.parent)
    waited = five.ctl("node", "drain", "r", "n1", "--wait", "--timeout", "1s", status=1)
    assert "ringctl" in waited.stderr.removeprefix("ringctl")
    path.parent.mkdir()
    five.ctl("node", "drain", "r", "n2", "--wait")
    assert owners(path) == five.owners("r", KEYS)
