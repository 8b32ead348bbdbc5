<?php

declare(strict_types=1);

namespace Ringd\Exception;

use RuntimeException;

/** Whatever can go wrong with a table file. The message names the file and the cause. */
abstract class RingdException extends RuntimeException
{
}
