/** As `lists.flat()`, which in V8 is several times slower and leaves spare room in its result. */
export function joinLists<T>(lists: readonly (readonly T[])[]): readonly T[] {
  if (lists.length === 1 && lists[0]) return lists[0];
  let length = 0;
  for (const list of lists) length += list.length;
  const joined = new Array<T>(length);
  let at = 0;
  for (const list of lists) for (const item of list) joined[at++] = item;
  return joined;
}
