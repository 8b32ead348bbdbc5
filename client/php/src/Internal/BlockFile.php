<?php

declare(strict_types=1);

namespace Ringd\Internal;

use Ringd\Exception\DamagedFileException;
use Ringd\Exception\UnreadableFileException;
use Ringd\Exception\UnsupportedFormatException;
use Ringd\Node;
use ValueError;

/**
 * An open table file. Each block is read and checked once, when it is first needed. Offsets count
 * the blocks' payloads only.
 *
 * @internal
 */
final class BlockFile
{
    // Where the head has the offsets of the three lists.
    public const POSITIONS = 28;
    public const ROUTES = 32;
    public const TABLES = 36;

    private const STAMP = 16;
    private const BLOCK_COUNT = 24;
    private const BLOCK_BYTES = 1024;
    private const PAYLOAD_BYTES = 1016;

    /** @var resource */
    private readonly mixed $handle;
    private readonly string $stamp;
    private readonly int $blockCount;

    /** @var array<int, string> */
    private array $payloads = [];

    /** @var array<string, Node> */
    private array $nodes = [];

    public function __construct(public readonly string $path)
    {
        $this->handle = $this->attempt(static fn (): mixed => fopen($path, 'rbe'));
        stream_set_read_buffer($this->handle, 0);
        $head = $this->readBlock(0);
        $this->checkFormat($head);
        $this->stamp = substr($head, self::STAMP, 8);
        $this->payloads[0] = $this->checked(0, $head);
        $this->blockCount = $this->number(self::BLOCK_COUNT);
        $size = fstat($this->handle)['size'];
        $expected = $this->blockCount * self::BLOCK_BYTES;
        if ($size !== $expected) {
            $how = $size < $expected ? 'cut short' : 'damaged';
            throw new DamagedFileException("$path is $how: it has $size bytes, not $expected");
        }
    }

    public function bytes(int $offset, int $length): string
    {
        $bytes = '';
        $block = intdiv($offset, self::PAYLOAD_BYTES);
        for ($skip = $offset % self::PAYLOAD_BYTES; strlen($bytes) < $length; $skip = 0, $block++) {
            $this->payloads[$block] ??= $this->checked($block, $this->readBlock($block));
            $bytes .= substr($this->payloads[$block], $skip, $length - strlen($bytes));
        }
        return $bytes;
    }

    public function number(int $offset): int
    {
        return unpack('V', $this->bytes($offset, 4))[1];
    }

    /** One of an array of 16-bit numbers. */
    public function short(int $array, int $index): int
    {
        return unpack('v', $this->bytes($array + 2 * $index, 2))[1];
    }

    public function item(int $list, int $index): string
    {
        [1 => $start, 2 => $end] = unpack('V2', $this->bytes($list + 4 + 4 * $index, 8));
        return $this->bytes($start, $end - $start);
    }

    /** Equal nodes are one object, even in different rings, so that their keys make one group. */
    public function node(int $list, int $index): Node
    {
        $item = $this->item($list, $index);
        [1 => $weight, 2 => $nameLength, 3 => $addressLength] = unpack('V3', $item);
        return $this->nodes[$item] ??= new Node(
            substr($item, 12, $nameLength),
            substr($item, 12 + $nameLength, $addressLength),
            substr($item, 12 + $nameLength + $addressLength),
            $weight,
        );
    }

    public function modifiedAt(): int
    {
        return fstat($this->handle)['mtime'];
    }

    public function verify(): void
    {
        for ($block = 0; $block < $this->blockCount; $block++) {
            $this->checked($block, $this->readBlock($block));
        }
    }

    private function checkFormat(string $head): void
    {
        $match = [];
        if (preg_match('/^ringd table (\d+)\n/', $head, $match) === 1 && $match[1] !== '1') {
            throw new UnsupportedFormatException(
                "$this->path is in table format $match[1], and this library reads only format 1: "
                . 'upgrade ringd/client',
            );
        }
        // What is only the start of the first line will be found to be cut short.
        if ($match === [] && !str_starts_with("ringd table 1\n", $head)) {
            throw new DamagedFileException(
                "$this->path is not a table file as `ringctl render --to table` writes it",
            );
        }
    }

    private function readBlock(int $block): string
    {
        fseek($this->handle, $block * self::BLOCK_BYTES);
        return $this->attempt(fn (): mixed => fread($this->handle, self::BLOCK_BYTES));
    }

    /** The payload of a block that passes its check. */
    private function checked(int $block, string $bytes): string
    {
        if (strlen($bytes) < self::BLOCK_BYTES) {
            throw new DamagedFileException("$this->path is cut short, in block $block");
        }
        $payload = substr($bytes, 0, self::PAYLOAD_BYTES);
        $check = strrev(hash('xxh3', $this->stamp . pack('V', $block) . $payload, true));
        if (!str_ends_with($bytes, $check)) {
            throw new DamagedFileException("$this->path is damaged: block $block fails its check");
        }
        return $payload;
    }

    /**
     * Turns a file function's failure into an exception. Its warning gives the cause, and must not
     * reach the application's own handler.
     *
     * @template T
     * @param callable(): (T|false) $call
     * @return T
     */
    private function attempt(callable $call): mixed
    {
        $cause = null;
        set_error_handler(static function (int|string ...$error) use (&$cause): bool {
            $cause = preg_replace('/^.*: /s', '', $error[1]);
            return true;
        });
        try {
            $result = $call();
        } catch (ValueError $error) {
            [$result, $cause] = [false, $error->getMessage()];
        } finally {
            restore_error_handler();
        }
        if ($result === false || $cause !== null) {
            throw new UnreadableFileException("cannot read $this->path: $cause");
        }
        return $result;
    }
}
