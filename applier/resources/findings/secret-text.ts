// Whether text from a machine may go into a repository. A wrong yes only leaves a file out, so every doubt is one.

const word = "pass(?:wd|word|phrase)?|pwd?|secret|token|psk|credentials?|community|bearer|salt|key|auth(?:orization)?";
/** A name that ends in one of those words, perhaps with a short suffix, and the value after it. */
const setting = new RegExp(
  `([\\w.-]*?(?:${word})(?:[_.-]?(?:hash|id|base|data|value|\\d+))?)["'\\]]*(\\s*(?:=>|[=:>,])\\s*|\\s+)["']?([^\\s"']*)`,
  "gi",
);
/** Names that only end like one. */
const harmlessName =
  /(proxy|fastcgi|uwsgi|scgi|grpc|memcached)_pass$|bypass$|(host|public|pub|hot|mon)_?key$|cache_key$/i;
/** A switch, a path, or a reference to a value that lies elsewhere. */
const harmlessValue =
  /^(yes|no|true|false|on|off|none|null|required|requisite|optional|sufficient|include|substack|files|compat|\[\w+=.*|\/[\w.-]+\/[\w./%@-]*|\$\{?\w+\}?|[{[(])[;,]?$/i;

const tellTales = [
  /PRIVATE KEY|AGE-SECRET-KEY-|BEGIN OpenVPN|PuTTY-User-Key/,
  // A password in an address, a token in its path, and a hashed password.
  /:\/\/[^\s/@]*:[^\s/@]+@/,
  /https?:\/\/\S*[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-/i,
  /\$(?:[156y7]|2[aby]|apr1|gy|argon2\w*|pbkdf2[\w-]*)\$\S{6}|\{S?(?:SHA\d*|MD5|CRYPT|PLAIN)\}\S/,
  /\b(?:mysql\w*|mariadb[\w-]*|sshpass)\b.*\s-p\s?\S|\bcurl\b.*\s(?:-\w*u|--user)[ =]?\S+:|\bipmitool\b.*\s-P|\bredis-cli\b.*\s-a\s/,
  /^\s*(?:createUser|MONITOR)\s+\S+\s+\S+\s+\S/m,
];

/** Twenty or more characters of hex or base64 that change often between letters and digits, or between cases. */
function looksRandom(run: string): boolean {
  const changes = run.match(/\d[a-z]|[a-z]\d/gi)?.length ?? 0;
  return changes + (run.match(/[a-z][A-Z](?![a-z]{2})/g)?.length ?? 0) >= 4;
}

function setsSecret(line: string): boolean {
  const prose = /^\s*(#|;|\/\/)/.test(line) && line.trim().split(/\s+/).length > 3;
  return [...line.matchAll(setting)].some(
    ([, name = "", separator = "", value = ""]) =>
      !(prose && !/[=:]/.test(separator)) &&
      !harmlessName.test(name) &&
      // In YAML and XML the value may follow on the next line.
      (value === "" ? /[:>]/.test(separator) && !prose : !harmlessValue.test(value)),
  );
}

export function holdsSecret(text: string): boolean {
  const lines = text.split("\n");
  return (
    lines.some((line) => line.length > 2000) ||
    tellTales.some((pattern) => pattern.test(text)) ||
    (text.match(/[A-Za-z0-9+]{20,}|[A-Za-z0-9+/_-]{22,}=/g) ?? []).some(looksRandom) ||
    lines.some(setsSecret)
  );
}

export function isNamedLikeSecret(path: string): boolean {
  const words =
    /secret|passw|shadow|credential|token|private|keytab|netrc|pgpass|(^|[/._-])(pass|pw|pwd|psk|keys?|keyfile|apikey|auth|creds?)($|[/._-])/i;
  return words.test(path) || /\.(pem|p12|pfx|jks|gpg|asc|env|kdbx)$|\/id_\w+$/i.test(path);
}
