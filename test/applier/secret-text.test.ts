import { expect, it } from "vitest";
import { holdsSecret, isNamedLikeSecret } from "../../applier/resources/findings/secret-text.ts";

it.each([
  "password=hunter2",
  "requirepass hunter2",
  "# old password: hunter2",
  "$db['password'] = 'hunter2';",
  "define('DB_PASSWORD', 'hunter2');",
  '{"apiKey": "abc"}',
  "<password>hunter2</password>",
  "password:\n  hunter2",
  'Environment="RESTIC_PASSWORD=hunter2"',
  "export AWS_SECRET_ACCESS_KEY=abc",
  "ExecStart=/usr/bin/bot --token hunter2",
  "PrivateKey = yAnz5TF+lXXJte14tji3zlMNq+hd2rYUIgJBgB3fBmk=",
  "wpa-psk hunter2",
  "rocommunity hunter2",
  "bindpw hunter2",
  "MONITOR ups@localhost 1 upsmon hunter2 primary",
  "DATABASE_URL=postgres://app:hunter2@db/app",
  "0 3 * * * root mysqldump -uroot -phunter2 shop",
  "curl -fsS -u ada:hunter2 https://example.org",
  "curl https://ping.example.org/0f0e0d0c-0b0a-4908-8706-050403020100",
  "url = https://hooks.example.org/T0A/x9Kq2mV7pL4nR8sT1wY6zB3c",
  "ada:$apr1$Zx1$abcdefghij",
  "-----BEGIN OPENSSH PRIVATE KEY-----",
  "AGE-SECRET-KEY-1QQ",
  "3f9a1c7e5b2d4f6a8c0e1b3d5f7a9c2e",
])("finds a secret in %j", (text) => {
  expect(holdsSecret(text)).toBe(true);
});

it.each([
  "PasswordAuthentication no",
  "ssl_certificate_key /etc/ssl/private/site.key;\nproxy_pass http://127.0.0.1:3000;",
  "password required pam_unix.so",
  "# Ask for a password before the key is used.",
  "ExecStart=/usr/bin/restic backup --password-file /etc/restic/password",
  "Environment=TOKEN=${TOKEN}",
  "What=UUID=0f0e0d0c-0b0a-4908-8706-050403020100",
  "RuntimeDirectoryPreserve=restart\nProtectKernelTunables=yes",
])("finds none in %j", (text) => {
  expect(holdsSecret(text)).toBe(false);
});

it("knows a secret by its file's name", () => {
  const names = ["/etc/restic/password", "/etc/app/.env", "/etc/luks/data.key", "/etc/app/pw", "/etc/nginx/.htpasswd"];
  expect(names.filter((name) => !isNamedLikeSecret(name))).toEqual([]);
  expect(["/etc/default/keyboard", "/etc/nginx/nginx.conf"].filter(isNamedLikeSecret)).toEqual([]);
});
