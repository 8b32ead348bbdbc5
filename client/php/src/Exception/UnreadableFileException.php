<?php

declare(strict_types=1);

namespace Ringd\Exception;

/** The file is missing, or may not be read. */
final class UnreadableFileException extends RingdException
{
}
