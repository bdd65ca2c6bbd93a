# Debian packages.

## Packages to install. One that hostc installed is removed, but never purged, when it leaves this set.
option packages: set<string>
