"""Commands give the same replies through the proxy as from one Redis, or say why they cannot."""

import random

import pytest

from harness.caches import Redis, redis_pipeline
from harness.proxy import RawClient


def test_the_table_agrees_with_a_real_server(proxy, fleet, client):
    ours = {entry[0]: entry for entry in redis_pipeline(proxy.address, [["COMMAND"]])[0]}
    for name, arity, flags, first, last, step, *_, subcommands in fleet[0].command("COMMAND"):
        if name not in ours:
            assert b"cannot go through ringproxy: " in client(name), name
            is_plain = first and not {"blocking", "pubsub"} & set(flags)
            assert not is_plain or name in (b"watch", b"migrate")
            continue
        places = {tuple(sub[3:6]) for sub in subcommands if sub[3]} or {(first, last, step)}
        assert {tuple(ours[name][3:6])} == places, name
        assert ours[name][1] == arity, name
        assert ("movablekeys" in ours[name][2]) == ("movablekeys" in flags), name


MOVABLE = [
    *(f"{name} s 2 a b c" for name in "EVAL EVAL_RO EVALSHA EVALSHA_RO FCALL FCALL_RO".split()),
    *(f"{name} 2 a b LIMIT 1" for name in "ZDIFF ZINTER ZUNION ZINTERCARD SINTERCARD".split()),
    *(f"{name} d 2 a b WEIGHTS 1 2" for name in "ZDIFFSTORE ZINTERSTORE ZUNIONSTORE".split()),
    "LMPOP 2 a b LEFT",
    "ZMPOP 1 a MIN",
    "XREAD COUNT 2 STREAMS a b 0 0",
    "XREADGROUP GROUP g c NOACK STREAMS a b > >",
    "SORT a LIMIT 0 1 BY nosort GET # STORE b",
    "SORT_RO a ALPHA",
    "GEORADIUS a 0 0 1 km STOREDIST b",
    "GEORADIUSBYMEMBER a m 1 km STORE b",
    "OBJECT ENCODING a",
    "MSET a 1 b 2",
]


def test_keys_that_move_are_found_where_a_real_server_finds_them(proxy, fleet):
    asked = [["COMMAND", "GETKEYS", *command.split()] for command in MOVABLE]
    assert redis_pipeline(proxy.address, asked) == fleet[0].pipeline(asked)


# K is any key, T a key with this command's hash tag, V any bytes and N a small number.
FORMS = """
GET K; SET K V; SET K V NX GET; APPEND K V; INCRBY K N; INCRBYFLOAT K 0.5; GETRANGE K N N; GETDEL K
STRLEN K; TYPE K; PERSIST K; SETBIT K N 1; BITCOUNT K; OBJECT ENCODING K; get; GET K K; MSET K V K
MGET K K K K; MGET K; MSET K V K V K V; DEL K K; UNLINK K K; EXISTS K K K K; TOUCH K K K
RPUSH K V V; LPOP K N; LRANGE K 0 -1; HSET K N V; HGETALL K; HMGET K N N; SADD K N N; SMEMBERS K
ZADD K N V; ZRANGE K 0 -1 WITHSCORES; ZSCORE K V; ZPOPMIN K; XADD K N-1 f V; XRANGE K - +; PFADD K V
RENAME T T; COPY T T; MSETNX T V T V; LMOVE T T LEFT RIGHT; ZUNIONSTORE T 2 T T; LMPOP 2 T T LEFT
XREAD STREAMS T T 0 0; SORT T ALPHA STORE T; EVAL return{KEYS[1],ARGV[1],3.5,true} 1 K V; ZUNION N T
PING; ECHO V; SELECT 0; EXEC; DISCARD
"""


def random_commands(seed, count):
    draw = random.Random(seed)
    forms = [form.split() for form in FORMS.strip().replace("\n", ";").split(";")]

    def fill(form, tag, anywhere=True):
        makers = {
            "T": lambda: f"{{{tag}}}{draw.randrange(3)}",
            "V": lambda: draw.choice(
                [b"", b"7", b"\r\n*1\r\n", draw.randbytes(draw.randrange(40))]
            ),
            "N": lambda: draw.randrange(4),
            "N-1": lambda: f"{draw.randrange(1, 99)}-1",
        }
        makers["K"] = (
            (lambda: f"{{{draw.randrange(8)}}}{draw.randrange(3)}") if anywhere else makers["T"]
        )
        return [makers.get(word, lambda: word)() for word in form]

    for _ in range(count):
        tag = draw.randrange(8)
        if draw.random() < 0.9:
            yield fill(draw.choice(forms), tag)
            continue
        yield ["MULTI"]
        for form in draw.choices(forms[:-2] + [["MULTI"]], k=draw.randrange(5)):
            yield fill(form, tag, anywhere=False)
        yield [draw.choice(["EXEC", "EXEC", "DISCARD"])]


@pytest.mark.parametrize("protocol", [2, 3])
def test_random_commands_get_the_replies_of_one_redis(proxy, fleet, keep, protocol):
    through, direct = (keep(RawClient(s.address, protocol)) for s in (proxy, keep(Redis())))
    commands = list(random_commands(protocol, 20_000))
    for command, ours, theirs in zip(
        commands, through.pipeline(commands), direct.pipeline(commands)
    ):
        assert ours == theirs, command
    assert all(server.keys() for server in fleet)


def test_each_key_is_on_the_node_that_ringd_names(ringd, fleet, client, keys):
    assert client("MSET", *(word for key in keys for word in (key, key))) == b"+OK\r\n"
    owners = ringd.owners("r", keys)
    for i, server in enumerate(fleet):
        assert server.keys() == {k.encode() for k, owner in zip(keys, owners) if owner == f"n{i}"}


def test_a_script_is_loaded_on_every_node(fleet, client, key_on):
    digest = client("SCRIPT", "LOAD", "return 7").split()[1]
    assert {client("EVALSHA", digest, 1, key_on(f"n{i}")) for i in range(3)} == {b":7\r\n"}
    assert client("SCRIPT", "EXISTS", digest, "0") == b"*2\r\n:1\r\n:0\r\n"
    fleet[1].command("SCRIPT", "FLUSH")
    assert client("SCRIPT", "EXISTS", digest) == b"*1\r\n:0\r\n"


def test_what_cannot_work_says_why_and_leaves_the_connection_usable(fleet, client, key_on):
    a, b = key_on("n0"), key_on("n1")
    for command, why in [
        ("BLPOP a 0", "it blocks"),
        ("XREAD BLOCK 0 STREAMS a $", "it blocks"),
        ("SUBSCRIBE news", "pub/sub"),
        ("KEYS *", "a whole server"),
        ("WATCH a", "other clients share"),
        ("SELECT 1", "database 0"),
        ("CLIENT TRACKING on", "only has SETNAME"),
        ("SORT a BY weight:*", "pattern"),
        (f"RENAME {a} {b}", "different owners"),
        ("NO\x00SUCH", 'unknown command "NO\\x00SUCH"'),
    ]:
        reply, after = client.pipeline([command.split(), ["PING"]])
        assert reply.startswith(b"-ERR ") and why.encode() in reply, reply
        assert after == b"+PONG\r\n"
    assert (
        b"different owners"
        in client.pipeline([["MULTI"], ["SET", a, 1], ["SET", b, 1], ["EXEC"]])[3]
    )
    assert b"EXECABORT" in client.pipeline([["MULTI"], ["SET", a, 1], ["KEYS", "*"], ["EXEC"]])[3]
    assert not any(server.keys() for server in fleet)


def test_a_change_of_protocol_keeps_the_order(client):
    commands = [["INCR", "n"]] * 50 + [["HELLO", 3], ["GET", "n"], ["GET", "none"], ["HELLO", 4]]
    *_, value, nothing, refusal = client.pipeline(commands)
    assert (value, nothing) == (b"$2\r\n50\r\n", b"_\r\n")
    assert refusal.startswith(b"-NOPROTO")


def test_requests_may_be_typed_and_may_come_a_byte_at_a_time(client):
    for (
        byte
    ) in b"\r\nset k \"a\\x41 \\n\"\r\n*0\r\nappend k 'it\\'s'\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n":
        client.socket.sendall(bytes([byte]))
    client.socket.shutdown(1)
    assert client.stream.read() == b"+OK\r\n:8\r\n$8\r\naA \nit's\r\n"
