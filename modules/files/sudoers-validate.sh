# FILE
# A host without sudo has nothing that the file could break.
[ -x /usr/sbin/visudo ] || exit 0
/usr/sbin/visudo -c -f "$1" >/dev/null
