<?php

declare(strict_types=1);

namespace Ringd;

/** A live node of a ring. */
final class Node
{
    /**
     * @param string $name Its identity: the name that it was given, or else its address.
     * @param string $zone Empty if it has none.
     */
    public function __construct(
        public readonly string $name,
        public readonly string $address,
        public readonly string $zone,
        public readonly int $weight,
    ) {
    }
}
