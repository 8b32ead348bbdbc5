<?php

declare(strict_types=1);

namespace Ringd\Internal;

use Closure;
use Ringd\Exception\UnsupportedHashException;

/**
 * The first two steps of docs/reference/routing-table.md: the bytes to hash, and their hash.
 *
 * @internal
 */
final class KeyHasher
{
    private const LOW_32 = 0xFFFFFFFF;

    /** @var Closure(string): int */
    private readonly Closure $function;

    public function __construct(
        string $path,
        string $name,
        private readonly string $tag,
        private readonly bool $cleansKey,
        private readonly bool $emptyKeyIsZero,
        private readonly bool $keepsFifteenBits,
    ) {
        $this->function = match ($name) {
            'xxh3' => static fn (string $bytes): int => unpack('N', hash('xxh3', $bytes, true))[1],
            'md5' => static fn (string $bytes): int => unpack('V', md5($bytes, true))[1],
            'crc32' => crc32(...),
            'crc32-15' => static fn (string $bytes): int => crc32($bytes) >> 16 & 0x7FFF,
            'fnv1a-64-signed' => self::fnv1a64Signed(...),
            'one-at-a-time-signed' => self::oneAtATimeSigned(...),
            default => throw new UnsupportedHashException(
                "a ring in $path uses the hash $name, which the PHP client does not have",
            ),
        };
    }

    public function bytesOf(string $key): string
    {
        $open = $this->tag === '' ? false : strpos($key, $this->tag[0]);
        $close = $open === false ? false : strpos($key, $this->tag[1], $open + 1);
        if ($close !== false && $close > $open + 1) {
            $key = substr($key, $open + 1, $close - $open - 1);
        }
        return $this->cleansKey ? preg_replace('/[\x00-\x20]/', '_', substr($key, 0, 250)) : $key;
    }

    public function hashOf(string $bytes): int
    {
        if ($this->emptyKeyIsZero && $bytes === '') {
            return 0;
        }
        $hash = ($this->function)($bytes);
        return $this->keepsFifteenBits ? max($hash >> 16 & 0x7FFF, 1) : $hash;
    }

    // PHP has both of these built in, but over unsigned bytes, which differs past ASCII.

    private static function fnv1a64Signed(string $bytes): int
    {
        // The low halves of the constants alone decide the low half of the result.
        $hash = 0x84222325;
        foreach (unpack('c*', $bytes) as $byte) {
            $hash = (($hash ^ $byte) & self::LOW_32) * 0x1B3 & self::LOW_32;
        }
        return $hash;
    }

    private static function oneAtATimeSigned(string $bytes): int
    {
        $hash = 0;
        foreach (unpack('c*', $bytes) as $byte) {
            $hash = ($hash + $byte) * 1025 & self::LOW_32;
            $hash ^= $hash >> 6;
        }
        $hash = $hash * 9 & self::LOW_32;
        return ($hash ^ $hash >> 11) * 32769 & self::LOW_32;
    }
}
