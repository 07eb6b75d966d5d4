// Brings two people's changes to one settings document together.

function same(a, b) {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Each value that `mine` changed from `base`, laid over `theirs`. Lists merge only if all have one length. */
export function merge(base, mine, theirs) {
  if (same(base, mine)) return theirs;
  if ([base, mine, theirs].every((list) => Array.isArray(list) && list.length === mine.length)) {
    return mine.map((item, index) => merge(base[index], item, theirs[index]));
  }
  if (![base, mine, theirs].every((group) => group === undefined || group?.constructor === Object))
    return mine;
  const keys = Object.keys({ ...theirs, ...mine });
  const entries = keys.map((key) => [key, merge(base?.[key], mine?.[key], theirs?.[key])]);
  const kept = entries.filter(([, value]) => value !== undefined);
  return kept.length || mine ? Object.fromEntries(kept) : undefined;
}

/** Each value that differs, as {field, old, new}. */
export function differences(old, now, path = []) {
  if (![old, now].every((value) => value !== null && typeof value === "object")) {
    return same(old, now) ? [] : [{ field: path.join("."), old: old ?? null, new: now ?? null }];
  }
  return Object.keys({ ...old, ...now }).flatMap((key) => differences(old[key], now[key], [...path, key]));
}
