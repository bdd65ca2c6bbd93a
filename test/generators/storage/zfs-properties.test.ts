import { expect, it } from "vitest";
import { datasetProperties, sameValue } from "../../../generators/storage/zfs-properties.ts";

it.each([
  ["quota", "20G", "21474836480", "2.1.11", true],
  ["quota", "20gb", "21474836480", "2.1.11", true],
  ["quota", "20G", "20000000000", "2.1.11", false],
  ["recordsize", "1MiB", "1048576", "2.3.9", true],
  ["refreservation", "none", "0", "2.3.9", true],
  ["snapshot_limit", "none", "18446744073709551615", "2.1.11", true],
  ["acltype", "posixacl", "posix", "2.3.9", true],
  ["acltype", "noacl", "off", "2.3.9", true],
  ["acltype", "posix", "off", "2.3.9", false],
  ["encryption", "on", "aes-256-gcm", "2.3.9", true],
  ["xattr", "sa", "on", "zfs-kmod-2.3.9-1", true],
  ["xattr", "sa", "on", "2.1.11", false],
  ["xattr", "dir", "on", "2.2.7", true],
  ["xattr", "dir", "on", "2.3.9", false],
  ["xattr", "on", "sa", "2.4.0", true],
  ["feature@bookmarks", "enabled", "active", "2.3.9", true],
  ["org.example:size", "1K", "1024", "2.3.9", false],
])("%s=%s reading back as %s on ZFS %s is the same: %s", (property, wanted, actual, version, same) => {
  expect(sameValue(property, wanted, actual, version)).toBe(same);
});

it.each([
  ["recordsize", ["512", "128K", "16M"], ["0", "100K", "32M", "big"]],
  ["compression", ["zstd-19", "zstd-fast-100", "gzip-9"], ["zstd-20", "gzip-0", "yes"]],
  ["quota", ["none", "1.5T"], ["0", "-1"]],
])("knows the values of %s", (property, good, bad) => {
  const rule = datasetProperties.get(property);
  expect([...good, ...bad].filter((value) => rule?.accepts(value))).toEqual(good);
});
