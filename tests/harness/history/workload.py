"""Clients that write known values through the proxies, and judge what they read."""

import collections
import contextlib
import random
import threading
import time

from harness.proxy import RawClient

KEYS = [f"key:{i}" for i in range(120)]
WORKERS = 4
PAUSE = 0.003


class Register:
    """One key. Its one writer stores 1, 2, 3 and so on."""

    def __init__(self):
        self.sent = 0
        self.acknowledged = 0
        # A write that failed may still be carried out, at any later time.
        self.in_doubt = set()
        self.counted_as_lost = 0

    def judge(self, value, floor):
        """What to count a read as. `floor` is what was acknowledged when it began."""
        if value is None:
            is_news, self.counted_as_lost = floor > self.counted_as_lost, floor
            return "values lost" if is_news else "misses"
        assert value <= self.sent, "a value that nobody wrote"
        return "old reads" if value < floor and value not in self.in_doubt else "good reads"


class Workload(contextlib.ExitStack):
    """Each proxy has workers of its own, so that one that hangs leaves the other busy."""

    def __init__(self, proxies, seed):
        super().__init__()
        self._registers = {key: Register() for key in KEYS}
        self._counts = collections.Counter()
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._failures = []
        for number in range(WORKERS):
            proxy = proxies[number % len(proxies)]
            chance = random.Random(f"{seed} {number}")
            worker = threading.Thread(target=self._run, args=(proxy, KEYS[number::WORKERS], chance))
            worker.start()
            self.callback(worker.join)
        self.callback(self._stop.set)

    def counts(self):
        assert not self._failures, self._failures
        with self._lock:
            return self._counts.copy()

    def _run(self, proxy, own_keys, chance):
        try:
            with RawClient(proxy.address) as client:
                while not self._stop.is_set():
                    if chance.random() < 0.3:
                        self._write(client, chance.choice(own_keys))
                    else:
                        self._read(client, chance.choice(KEYS))
                    time.sleep(PAUSE)
        except Exception as error:
            self._failures.append(error)

    def _write(self, client, key):
        register = self._registers[key]
        register.sent += 1
        is_stored = client("SET", key, register.sent) == b"+OK\r\n"
        with self._lock:
            self._counts["writes" if is_stored else "errors"] += 1
            if is_stored:
                register.acknowledged = register.sent
            else:
                register.in_doubt.add(register.sent)

    def _read(self, client, key):
        register = self._registers[key]
        floor = register.acknowledged
        reply = client("GET", key)
        with self._lock:
            if reply.startswith(b"-"):
                self._counts["errors"] += 1
            else:
                value = None if reply == b"$-1\r\n" else int(reply.split()[1])
                self._counts[register.judge(value, floor)] += 1
