# The PHP client's steps of ./dev

# Writes the Composer package into a folder. A package in a file must state its own version.
write_php_package() {
  local version stage
  version=$(release)
  stage=$(mktemp -d)
  mkdir "$stage/ringd-php-$version"
  cp -r client/php/{README.md,autoload.php,src} "$stage/ringd-php-$version"
  sed "1a\\    \"version\": \"$version\"," client/php/composer.json \
    >"$stage/ringd-php-$version/composer.json"
  tar -C "$stage" --owner=0 --group=0 -czf "$1/ringd-php-$version.tar.gz" "ringd-php-$version"
  rm -rf "$stage"
}

package_php() { write_php_package dist; }

lint_php_syntax() { on_files '*.php' -- -n 1 php -l | sed '/^No syntax errors/d'; }
lint_php_style() { on_files '*.php' -- phpcs -q --standard=client/php/phpcs.xml; }
lint_php_analysis() { phpmd client/php/src text client/php/phpmd.xml; }
