<?php

declare(strict_types=1);

namespace Ringd;

use Ringd\Exception\RingdException;
use Ringd\Internal\BlockFile;
use Ringd\Internal\Routes;
use Ringd\Internal\Table;
use ValueError;

/**
 * A ring, or a router with its rings, from the file that `ringctl render --to table` writes.
 *
 *     $owner = Ringd\Ring::load('/var/lib/app/sessions.table')->lookup('user:42');
 *     if ($owner !== null) {
 *         connect($owner->address);
 *     }
 *
 * It holds the file open and reads only what each answer needs. So all its answers come from one
 * version, even if the file is replaced meanwhile, and any of them may be the first to meet damage.
 * Keys may be integers, since PHP turns an array key such as "42" into one.
 */
final class Ring
{
    /** @var array<int, Table> */
    private array $tables = [];

    private readonly Routes $routes;

    private function __construct(private readonly BlockFile $file)
    {
        $this->routes = new Routes($file, $file->number(BlockFile::ROUTES));
    }

    /** @throws RingdException */
    public static function load(string $path): self
    {
        return new self(new BlockFile($path));
    }

    /**
     * The key's owner, or null if it has no live one.
     *
     * @throws RingdException
     */
    public function lookup(string|int $key): ?Node
    {
        return $this->tableOf((string) $key)?->owner((string) $key);
    }

    /**
     * The owner of each key, in order.
     *
     * @param iterable<string|int> $keys
     * @return list<?Node>
     * @throws RingdException
     */
    public function batchLookup(iterable $keys): array
    {
        $owners = [];
        foreach ($keys as $key) {
            $owners[] = $this->lookup($key);
        }
        return $owners;
    }

    /**
     * The keys by owner, in the order of each group's first key.
     *
     * @param iterable<string|int> $keys
     * @return list<Group>
     * @throws RingdException
     */
    public function groupByNode(iterable $keys): array
    {
        $nodes = [];
        $owned = [];
        foreach ($keys as $key) {
            $node = $this->lookup($key);
            $identity = $node === null ? 0 : spl_object_id($node);
            $nodes[$identity] = $node;
            $owned[$identity][] = (string) $key;
        }
        return array_map(
            static fn (?Node $node, array $keys): Group => new Group($node, $keys),
            $nodes,
            $owned,
        );
    }

    /**
     * Up to $count distinct live nodes, the owner first, preferring distinct zones.
     *
     * @return list<Node>
     * @throws RingdException
     */
    public function replicas(string|int $key, int $count): array
    {
        if ($count < 1) {
            throw new ValueError("the count of replicas must be at least 1, not $count");
        }
        return $this->tableOf((string) $key)?->replicas((string) $key, $count) ?? [];
    }

    /**
     * What the answers come from: the router, if there is one, and then each ring by name.
     *
     * @return list<Position>
     * @throws RingdException
     */
    public function positions(): array
    {
        $list = $this->file->number(BlockFile::POSITIONS);
        $positions = [];
        for ($index = 0, $count = $this->file->number($list); $index < $count; $index++) {
            $item = $this->file->item($list, $index);
            ['version' => $version, 'length' => $length] = unpack('Pversion/Vlength', $item);
            $name = substr($item, 12, $length);
            $positions[] = new Position($name, substr($item, 12 + $length), $version);
        }
        return $positions;
    }

    /**
     * Whole seconds since these answers were last known to be current. It stays within about three
     * while `ringctl render --watch` and ringd both run, and grows once either is away or a later
     * version has replaced the file.
     */
    public function staleness(): int
    {
        return max(0, time() - $this->file->modifiedAt());
    }

    /**
     * Checks the whole file, where a lookup checks only what it reads.
     *
     * @throws RingdException
     */
    public function verify(): void
    {
        $this->file->verify();
    }

    private function tableOf(string $key): ?Table
    {
        $ring = $this->routes->ringOf($key);
        if ($ring === null) {
            return null;
        }
        return $this->tables[$ring] ??= new Table(
            $this->file,
            $this->file->item($this->file->number(BlockFile::TABLES), $ring),
        );
    }
}
