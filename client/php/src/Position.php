<?php

declare(strict_types=1);

namespace Ringd;

/** One state of a ring or router. Versions of different incarnations cannot be compared. */
final class Position
{
    public function __construct(
        public readonly string $name,
        public readonly string $incarnation,
        public readonly int $version,
    ) {
    }
}
