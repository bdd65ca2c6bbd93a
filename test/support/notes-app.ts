// A small app in busybox and psql. It keeps each note twice, in a file and in PostgreSQL. Version 2 migrates both, so
// that version 1 can read neither.
import type { Image } from "../lab/registry.ts";

export const notesData = "/var/lib/notes";

/** It listens on port 3000. `/cgi-bin/notes?TEXT` adds a note, and every answer lists them all. */
export function notesProgram(version: 1 | 2, { healthy = true } = {}) {
  const [column, file] = version === 1 ? ["text", "notes"] : ["body", "notes.v2"];
  const migrate = `psql -q "$DATABASE_URL" -c 'ALTER TABLE notes RENAME text TO body' || :
[ ! -e notes ] || mv notes notes.v2`;
  return `#!/bin/sh
set -e
cd ${notesData}
psql -q "$DATABASE_URL" -c 'CREATE TABLE IF NOT EXISTS notes (text text)'
[ -e notes.v2 ] || touch notes
${version === 2 ? migrate : ""}
www=$(mktemp -d)
mkdir "$www/cgi-bin"
cat >"$www/cgi-bin/notes" <<'CGI'
#!/bin/sh
cd ${notesData}
if [ -n "$QUERY_STRING" ] && psql -q "$DATABASE_URL" -c "INSERT INTO notes VALUES ('$QUERY_STRING')"; then echo "$QUERY_STRING" >>${file}; sync ${file}; fi
if rows=$(psql -At "$DATABASE_URL" -c 'SELECT ${column} FROM notes') && lines=$(cat ${file}) && ${healthy}; then
  printf 'Content-Type: text/plain\\r\\n\\r\\n'
  echo v${version} rows: $rows lines: $lines
else
  printf 'Status: 500 Broken\\r\\n\\r\\n'
fi
CGI
chmod +x "$www/cgi-bin/notes"
trap 'exit 0' TERM
busybox httpd -f -p 3000 -h "$www" &
wait
`;
}

export function notesImage(...args: Parameters<typeof notesProgram>): Image {
  return { files: { "/app": notesProgram(...args) }, config: { Cmd: ["/app"], Env: ["PATH=/bin"] } };
}

/** Its block, but for what runs. */
export const notesFields = `port = 3000, data = ["${notesData}"], database = "postgresql", health = "/cgi-bin/notes"`;
