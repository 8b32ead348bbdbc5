<?php

declare(strict_types=1);

namespace Ringd\Exception;

/** The file is cut short, fails a check, or is no table file at all. */
final class DamagedFileException extends RingdException
{
}
