<?php

declare(strict_types=1);

namespace Ringd\Internal;

use Generator;
use Ringd\Node;

/**
 * One ring's table in a table file.
 *
 * @internal
 */
final class Table
{
    private const FIELDS = 'Vnodes/Vzones/Vindex/Vvalues/Vowners/Vhomes/Ventries/Vmodulus/Vflip/'
        . 'Vshift/VliveNodes/VliveZones/VlastResort/Vdetour/Vattempts/VfirstAttempt/VcleanKey/'
        . 'VemptyKeyIsZero/VfifteenBits/VtagLength';
    private const FIELD_BYTES = 80;

    // In place of a node's index.
    private const NONE = 0xFFFF;
    private const REHASH = 0xFFFE;

    private const DETOUR_REHASH_SUFFIX = 2;
    private const DETOUR_REHASH_SUM = 3;

    private const LONGEST_STRIDE = 4096;

    /** @var array<string, int> */
    private readonly array $fields;
    private readonly KeyHasher $hasher;

    /** @var array<int, Node> */
    private array $nodes = [];

    public function __construct(private readonly BlockFile $file, string $item)
    {
        $this->fields = unpack(self::FIELDS, $item);
        $this->hasher = new KeyHasher(
            $file->path,
            name: substr($item, self::FIELD_BYTES + $this->fields['tagLength']),
            tag: substr($item, self::FIELD_BYTES, $this->fields['tagLength']),
            cleansKey: $this->fields['cleanKey'] !== 0,
            emptyKeyIsZero: $this->fields['emptyKeyIsZero'] !== 0,
            keepsFifteenBits: $this->fields['fifteenBits'] !== 0,
        );
    }

    public function owner(string $key): ?Node
    {
        $owner = $this->ownerOf($this->hasher->bytesOf($key));
        return $owner === self::NONE ? null : $this->node($owner);
    }

    /** @return list<Node> */
    public function replicas(string $key, int $count): array
    {
        $bytes = $this->hasher->bytesOf($key);
        $owner = $this->ownerOf($bytes);
        if ($owner === self::NONE) {
            return [];
        }
        $wantedZones = min($count, $this->fields['liveZones']);
        $wantedNodes = min($count, $this->fields['liveNodes']);
        $firstOfZone = [];
        $taken = [];
        foreach ($this->candidates($owner, $bytes) as $node) {
            $zone = $this->file->short($this->fields['zones'], $node);
            if ($zone === self::NONE) {
                continue;
            }
            $firstOfZone[$zone] ??= $node;
            $taken[$node] = $node;
            if (count($firstOfZone) >= $wantedZones && count($taken) >= $wantedNodes) {
                break;
            }
        }
        $replicas = array_slice(array_unique([...$firstOfZone, ...$taken]), 0, $count);
        return array_map($this->node(...), $replicas);
    }

    private function node(int $index): Node
    {
        return $this->nodes[$index] ??= $this->file->node($this->fields['nodes'], $index);
    }

    private function ownerOf(string $bytes): int
    {
        if ($this->fields['entries'] === 0) {
            return self::NONE;
        }
        $hash = $this->hasher->hashOf($bytes);
        $owner = $this->file->short($this->fields['owners'], $this->entryOf($hash));
        if ($owner !== self::REHASH) {
            return $owner;
        }
        foreach ($this->rehashedEntries($bytes, $hash) as $entry) {
            $owner = $this->file->short($this->fields['owners'], $entry);
            if ($owner !== self::REHASH) {
                return $owner;
            }
        }
        return $this->fields['lastResort'];
    }

    private function entryOf(int $hash): int
    {
        $fields = $this->fields;
        $value = ($fields['modulus'] === 0 ? $hash : $hash % $fields['modulus']) ^ $fields['flip'];
        $slot = $value >> $fields['shift'];
        if ($fields['index'] === 0) {
            return $slot;
        }
        [1 => $low, 2 => $high] = unpack('V2', $this->file->bytes($fields['index'] + 4 * $slot, 8));
        while ($low < $high) {
            $middle = ($low + $high) >> 1;
            if ($this->file->number($fields['values'] + 4 * $middle) < $value) {
                $low = $middle + 1;
            } else {
                $high = $middle;
            }
        }
        return $low % $fields['entries'];
    }

    /** @return Generator<int> The entries of a key's further attempts, if it is ever rehashed. */
    private function rehashedEntries(string $bytes, int $hash): Generator
    {
        ['detour' => $detour, 'firstAttempt' => $first] = $this->fields;
        if ($detour !== self::DETOUR_REHASH_SUFFIX && $detour !== self::DETOUR_REHASH_SUM) {
            return;
        }
        for ($attempt = 0; $attempt < $this->fields['attempts']; $attempt++) {
            $hash = $detour === self::DETOUR_REHASH_SUFFIX
                ? $this->hasher->hashOf("$bytes-$attempt")
                : $hash + $this->hasher->hashOf(($first + $attempt) . $bytes);
            yield $this->entryOf($hash & 0xFFFFFFFF);
        }
    }

    /** @return Generator<int> The nodes that may be a key's replicas, in order, with repeats. */
    private function candidates(int $owner, string $bytes): Generator
    {
        yield $owner;
        ['homes' => $homes, 'entries' => $entries] = $this->fields;
        $hash = $this->hasher->hashOf($bytes);
        foreach ($this->rehashedEntries($bytes, $hash) as $entry) {
            yield $this->file->short($homes, $entry);
        }
        // Most walks end within a few entries, but one to a very light node may pass a million.
        $entry = $this->entryOf($hash);
        for ($left = $entries, $stride = 8; $left > 0; $left -= $length) {
            $length = min($stride, $left, $entries - $entry);
            $nodes = unpack('v*', $this->file->bytes($homes + 2 * $entry, 2 * $length));
            yield from array_keys(array_flip($nodes));
            $entry = ($entry + $length) % $entries;
            $stride = min(2 * $stride, self::LONGEST_STRIDE);
        }
    }
}
