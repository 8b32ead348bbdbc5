<?php

declare(strict_types=1);

namespace Ringd;

/** The keys that one node owns, for a multi-get. */
final class Group
{
    /**
     * @param ?Node $node Null for the keys that have no live owner.
     * @param non-empty-list<string> $keys
     */
    public function __construct(public readonly ?Node $node, public readonly array $keys)
    {
    }
}
