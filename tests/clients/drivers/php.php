<?php

// The conformance suite's driver. As a request would, each line loads the table file afresh.

declare(strict_types=1);

use Ringd\Exception\UnsupportedHashException;
use Ringd\Node;
use Ringd\Position;
use Ringd\Ring;

require __DIR__ . '/../../../client/php/autoload.php';

set_error_handler(fn (int $level, string $message) => throw new ErrorException($message));

$ownersOf = function (Ring $ring, array $keys): array {
    $owners = array_map($ring->lookup(...), $keys);
    $grouped = [];
    foreach ($ring->groupByNode($keys) as $group) {
        $grouped[] = [$group->node, $group->keys];
    }
    $expected = [];
    foreach ($owners as $place => $owner) {
        $expected[serialize($owner)][0] = $owner;
        $expected[serialize($owner)][1][] = $keys[$place];
    }
    if ($ring->batchLookup($keys) !== $owners || $grouped !== array_values($expected)) {
        throw new LogicException('the batch lookup or the grouping differs from single lookups');
    }
    return array_map(fn (?Node $owner) => $owner === null ? [] : [$owner], $owners);
};

$lookup = function (Ring $ring, int $count, array $words) use ($ownersOf): array {
    $keys = array_map(fn (string $word) => $word === '-' ? '' : hex2bin($word), $words);
    $answers = $count === 1
        ? $ownersOf($ring, $keys)
        : array_map(fn (string $key) => $ring->replicas($key, $count), $keys);
    $shown = fn (Node $node) => bin2hex($node->name) . '/' . bin2hex($node->address);
    return array_map(fn (array $nodes) => implode(',', array_map($shown, $nodes)) ?: '-', $answers);
};

echo "ready\n";
while (($line = fgets(STDIN)) !== false) {
    $words = explode(' ', trim($line));
    $ring = Ring::load($argv[1]);
    try {
        $answer = match ($words[0]) {
            'positions' => array_map(
                fn (Position $at) => "$at->name:$at->incarnation:$at->version",
                $ring->positions(),
            ),
            'lookup' => $lookup($ring, (int) $words[1], array_slice($words, 2)),
        };
    } catch (UnsupportedHashException $refusal) {
        $answer = ['refused', $refusal->getMessage()];
    }
    echo implode(' ', $answer), "\n";
}
