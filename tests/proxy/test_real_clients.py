"""Current Redis clients connect and work with their defaults."""

import redis

from harness.node import node
from harness.process import ROOT, run


def test_redis_cli(proxy):
    for flags in ([], ["-3"]):
        typed = "set k v\nmget k other\nhset h f 1\nhgetall h\ndel k h\n"
        shown = run("redis-cli", "-p", proxy.port, *flags, input=typed).stdout
        assert shown.split() == ["OK", "v", "1", "f", "1", "2"]


def test_redis_py(proxy):
    client = redis.Redis(port=proxy.port, host="127.0.0.1", client_name="app")
    assert client.mset({f"k{i}": i for i in range(20)})
    assert client.mget("k3", "none", "k19") == [b"3", None, b"19"]
    assert client.pipeline().set("{u}a", 1).incr("{u}b").execute() == [True, 1]
    assert client.register_script("return redis.call('GET', KEYS[1])")(["k7"]) == b"7"
    assert client.info()["redis_mode"] == "standalone"
    assert client.client_getname() == "app"
    with client.lock("lock", timeout=5):
        assert client.exists("lock", "k1", "none") == 2


def test_phpredis(proxy):
    script = """
        $r = new Redis();
        $r->connect('127.0.0.1', (int) $argv[1]);
        $r->mset(['a' => 1, 'b' => 2, 'c' => 3]);
        echo json_encode([$r->mget(['c', 'x', 'a']), $r->multi()->incr('b')->get('b')->exec()]);
    """
    assert run("php", "-r", script, proxy.port).stdout == '[["3",false,"1"],[3,"3"]]'


def test_node_redis_and_ioredis(proxy):
    script = """
        import { createClient } from "redis";
        import Redis from "ioredis";
        const port = Number(process.argv[1]);
        for (const options of [{}, { RESP: 2 }, { RESP: 3 }]) {
          const url = `redis://127.0.0.1:${port}`;
          const client = await createClient({ url, ...options }).connect();
          await client.mSet({ a: "1", b: "2" });
          const replies = await client.multi().hSet("h", "f", "v").hGetAll("h").exec();
          console.log(JSON.stringify([await client.mGet(["b", "x", "a"]), replies[1]]));
          await client.close();
        }
        const io = new Redis(port, "127.0.0.1");
        console.log(JSON.stringify([await io.mget("b", "x", "a"), await io.hgetall("h")]));
        await io.quit();
    """
    done = run(node(), "--input-type=module", "-e", script, proxy.port, cwd=ROOT)
    assert done.stdout.splitlines() == ['[["2",null,"1"],{"f":"v"}]'] * 4
    assert done.stderr == ""
