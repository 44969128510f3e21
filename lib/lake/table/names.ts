const MAX_NAME_BYTES = 63

/**
 * Gives each of some siblings a distinct name that PostgreSQL can hold. A long name is cut where PostgreSQL cuts it,
 * so that it can still be written in full; a name that is then taken gets `_2`, `_3` and so on.
 */
export function distinctNames(names: readonly string[], reserved: readonly string[] = []): string[] {
  const taken = new Set(reserved)
  const take = (name: string): boolean => !taken.has(name) && Boolean(taken.add(name))
  // Names that need no change are served first, so that they never lose out to one that was cut.
  const kept = names.map((name) => fit(name, '') === name && take(name))
  return names.map((name, i) => {
    if (kept[i]) return name
    for (let attempt = 1; ; attempt++) {
      const candidate = fit(name, attempt === 1 ? '' : `_${attempt}`)
      if (take(candidate)) return candidate
    }
  })
}

function fit(name: string, suffix: string): string {
  const text = name.replaceAll('\0', '_') || 'unnamed'
  const room = MAX_NAME_BYTES - suffix.length
  if (Buffer.byteLength(text) <= room) return text + suffix
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(room)).read) + suffix
}
