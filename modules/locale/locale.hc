# The system's language and the locales that are built for it.

import "../lib/shell.hc" as shell

## The default locale, LANG, such as "en_US.UTF-8". With neither this nor `locale.categories`, the host keeps its own.
option locale.lang: string?

## Locales for single categories, such as `LC_TIME`.
option locale.categories: map<string>

## More locales to build, for users who choose their own.
option locale.extra: set<string>

let lang = [config.locale.lang where config.locale.lang != null]
let settings = ["LANG=${name}" for name in lang] + ["${category}=${name}" for category, name in config.locale.categories]
let used = lang + values(config.locale.categories) + config.locale.extra
let built = unique([name for name in used where !(name in ["C", "C.UTF-8", "POSIX"])])
let script(action: string) = shell.call(read("locales.sh"), [action] + built)

when len(settings) > 0 {
  # Trixie makes the older path this very link at every boot; bookworm's PAM reads only the older path.
  files."/etc/locale.conf".text = default join(settings, "\n") + "\n"
  files."/etc/default/locale".link = default "../locale.conf"
}

when len(built) > 0 {
  system.packages = ["locales"]
  tasks.locales {
    description = "build the locales ${join(built, ", ")}"
    stage = "packages"
    needs = "chroot"
    unless = script("check")
    run = script("apply")
  }
}

for name in built {
  assert matches(name, '^[a-z]{2,3}(_[A-Z]{2})?\.[A-Z][A-Z0-9-]+(@[a-z]+)?$'),
    "${toJson(name)} is not a locale with its character set, such as \"en_US.UTF-8\""
}

for category in keys(config.locale.categories) {
  assert matches(category, '^LC_(ADDRESS|COLLATE|CTYPE|IDENTIFICATION|MEASUREMENT|MESSAGES|MONETARY|NAME|NUMERIC|PAPER|TELEPHONE|TIME)$'),
    "${toJson(category)} is not a locale category, such as LC_TIME or LC_MESSAGES"
}
