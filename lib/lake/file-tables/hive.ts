import { unescape as percentDecode } from 'node:querystring'
import { MILLIS_PER_DAY, type StoredType, type Value } from '../table/index.js'

const NULL_MARKER = '__HIVE_DEFAULT_PARTITION__'

/** The `key=value` folders of a path. */
export function partitionValues(folders: readonly string[]): Map<string, string | null> {
  const values = new Map<string, string | null>()
  for (const folder of folders) {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? []
    if (key === undefined || value === undefined) continue
    values.set(percentDecode(key), value === NULL_MARKER ? null : percentDecode(value))
  }
  return values
}

/** The first type that gives every value back as it is written, so that `007` stays text. */
export function partitionType(texts: readonly string[]): StoredType {
  const candidates: readonly StoredType[] = texts.length > 0 ? [{ kind: 'int8' }, { kind: 'date' }] : []
  const fits = (type: StoredType): boolean => texts.every((text) => parsePartitionValue(text, type) !== undefined)
  return candidates.find(fits) ?? { kind: 'text' }
}

export function parsePartitionValue(text: string, type: StoredType): Value | undefined {
  switch (type.kind) {
    case 'text':
      return Buffer.from(text)
    case 'int2':
    case 'int4':
    case 'int8': {
      if (!/^(0|-?[1-9]\d{0,17})$/.test(text)) return undefined
      if (type.kind === 'int8') return BigInt(text)
      return BigInt.asIntN(type.kind === 'int2' ? 16 : 32, BigInt(text)) === BigInt(text) ? Number(text) : undefined
    }
    case 'date': {
      const date = new Date(`${text}T00:00:00Z`)
      return /^\d{4}-\d\d-\d\d$/.test(text) && date.toJSON()?.startsWith(text)
        ? date.getTime() / MILLIS_PER_DAY
        : undefined
    }
    default:
      return undefined
  }
}
