import { LRUCache } from 'lru-cache'
import type { SessionContext } from '../../common/types/index.js'
import type { Analysis } from './embedded-postgres.js'
import { effectiveSettings } from './settings.js'

/** A plan's size goes with the length of its query. */
const CHARACTERS_PER_ENTRY = 2000

// PostgreSQL reads the clock for these literals while it analyses. A timetz takes today's offset from UTC.
const CLOCK_WORD = /(?<![a-z_])(now|today|tomorrow|yesterday|timetz|time(\s*\(\d\))?\s+with)(?![a-z_(])/i
// Escapes, and a string continued on another line, can spell any word.
const DISGUISE = /\\[\dxu]|u&'|'[ \t]*[\n\r]\s*'/i

function mightReadClock(sql: string): boolean {
  return DISGUISE.test(sql) || CLOCK_WORD.test(sql) || CLOCK_WORD.test(sql.replaceAll('\\', ''))
}

const settingTexts = new WeakMap<SessionContext['settings'], string>()

function textOf(settings: SessionContext['settings']): string {
  const text = settingTexts.get(settings) ?? JSON.stringify(effectiveSettings(settings))
  settingTexts.set(settings, text)
  return text
}

/** The analyses made against one state of the mirror's catalog. */
export class PlanCache {
  private readonly entries: LRUCache<string, Analysis>

  constructor(max: number) {
    this.entries = new LRUCache({ max, maxSize: max * CHARACTERS_PER_ENTRY, sizeCalculation: (_, key) => key.length })
  }

  async find(
    sql: string,
    parameterTypes: readonly number[],
    { role, settings }: SessionContext,
    analyse: () => Promise<Analysis>,
  ): Promise<Analysis> {
    const keyOf = (types: readonly number[]): string => `${types} ${textOf(settings)}${role}\0${sql}`
    const key = keyOf(parameterTypes)
    const known = this.entries.get(key)
    if (known) return known
    const analysis = await analyse()
    if (mightReadClock(sql)) return analysis
    // Another session may have analysed the same query meanwhile.
    const first = this.entries.get(key) ?? analysis
    this.entries.set(key, first)
    // A prepared query is executed under the types that were inferred for it.
    const inferred = keyOf(first.parameterTypes)
    if (!this.entries.has(inferred)) this.entries.set(inferred, first)
    return first
  }
}
