<?php

// For a program that does without Composer: require this file.

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    $file = __DIR__ . '/src' . strtr(substr($class, strlen('Ringd')), '\\', '/') . '.php';
    if (str_starts_with($class, 'Ringd\\') && is_file($file)) {
        require $file;
    }
});
