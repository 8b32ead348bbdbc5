<?php

declare(strict_types=1);

namespace Ringd\Exception;

/** The file is in a format that only a later release reads. */
final class UnsupportedFormatException extends RingdException
{
}
