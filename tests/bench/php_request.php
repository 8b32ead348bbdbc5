<?php

// Times what one PHP request does to find one key's server: php_request.php WAY TABLE ADDRESS...
// Memcached connects only for a command, and getServerByKey is none.

declare(strict_types=1);

require __DIR__ . '/../../client/php/autoload.php';

[, $way, $table] = $argv;
$servers = [];
foreach (array_slice($argv, 3) as $address) {
    [$host, $port] = explode(':', $address);
    $servers[] = [$host, (int) $port, 1];
}

$ketama = function (?string $persistentId, string $key) use ($servers): string {
    $client = new Memcached($persistentId);
    if ($client->isPristine()) {
        // In this order and in one call, the ring is built only once.
        $client->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
        $client->addServers($servers);
    }
    $server = $client->getServerByKey($key);
    return "$server[host]:$server[port]";
};
$request = match ($way) {
    'table' => fn (string $key) => Ringd\Ring::load($table)->lookup($key)->address,
    'memcached' => fn (string $key) => $ketama(null, $key),
    'persistent' => fn (string $key) => $ketama('bench', $key),
};

$request('warms up');
$owners = [];
$start = hrtime(true);
for ($count = 0; $count < 100 || hrtime(true) - $start < 300_000_000; $count++) {
    $owners[$request("user:$count")] = true;
}
$elapsed = hrtime(true) - $start;
if (count($owners) < count($servers) / 4) {
    throw new LogicException('the keys were not spread over the servers');
}
echo json_encode(['us_per_request' => $elapsed / $count / 1000]);
