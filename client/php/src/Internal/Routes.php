<?php

declare(strict_types=1);

namespace Ringd\Internal;

/**
 * Picks a key's ring by its longest matching prefix.
 *
 * @internal
 */
final class Routes
{
    private readonly int $count;

    /** @var array<int, array{ring: int, parent: int, prefix: string}> */
    private array $routes = [];

    public function __construct(private readonly BlockFile $file, private readonly int $list)
    {
        $this->count = $file->number($list);
    }

    /** An index into the file's tables. A file with no routes is that of one ring. */
    public function ringOf(string $key): ?int
    {
        if ($this->count === 0) {
            return 0;
        }
        // Every prefix of the key is also a prefix of the last route that sorts no later than it.
        $number = 0;
        for ($high = $this->count; $number < $high;) {
            $middle = ($number + $high + 1) >> 1;
            if (strcmp($this->route($middle)['prefix'], $key) <= 0) {
                $number = $middle;
            } else {
                $high = $middle - 1;
            }
        }
        for (; $number > 0; $number = $route['parent']) {
            $route = $this->route($number);
            if (str_starts_with($key, $route['prefix'])) {
                return $route['ring'];
            }
        }
        return null;
    }

    /**
     * @param int $number Counts from 1.
     * @return array{ring: int, parent: int, prefix: string}
     */
    private function route(int $number): array
    {
        return $this->routes[$number]
            ??= unpack('Vring/Vparent/a*prefix', $this->file->item($this->list, $number - 1));
    }
}
