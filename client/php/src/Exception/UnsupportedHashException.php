<?php

declare(strict_types=1);

namespace Ringd\Exception;

/** The key's ring uses a hash that this library lacks. */
final class UnsupportedHashException extends RingdException
{
}
