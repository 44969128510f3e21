import { LRUCache } from 'lru-cache'
import type { SessionContext } from '../../common/types/index.js'
import { type Token, tokensOf } from '../parser/index.js'
import type { Analysis } from './embedded-postgres.js'
import { effectiveSettings } from './settings.js'

/** A plan's size goes with the length of its query. */
const CHARACTERS_PER_ENTRY = 2000

const CLOCK_WORD = /(?<![a-z_])(now|today|tomorrow|yesterday)(?![a-z_(])/i
// Escapes, and a string continued on another line, can spell any word.
const DISGUISE = /\\[\dxu]|u&'|'[ \t]*(?:--|[\n\r]\s*['-])/i
const TIME_WITH_ZONE = /(?<![a-z_])(timetz|time)(?![a-z_])/i

const mightSpellClockWord = (text: string): boolean =>
  DISGUISE.test(text) || CLOCK_WORD.test(text) || CLOCK_WORD.test(text.replaceAll('\\', ''))

/**
 * PostgreSQL reads the clock while it analyses a literal such as 'today', or a timetz, which takes today's offset from
 * UTC. Its tree keeps only the value, so the tokens decide. The first test only skips reading them.
 */
function mightReadClock(sql: string): boolean {
  if (!mightSpellClockWord(sql) && !TIME_WITH_ZONE.test(sql)) return false
  const tokens = [...tokensOf(sql)]
  const sourceOf = (token: Token | undefined): string => (token ? sql.slice(token.start, token.end) : '')
  const isString = (token: Token | undefined): boolean => token?.text === '' && sql[token.start] !== '"'
  return tokens.some((token, i) => {
    if (token.text === 'time') return tokens[tokens[i + 1]?.text === '(' ? i + 4 : i + 1]?.text === 'with'
    if (!isString(token)) return token.text === 'timetz' || sourceOf(token) === '"timetz"'
    const [before, after] = [tokens[i - 1], tokens[i + 1]]
    const isContinued = isString(after) && after?.start !== token.end
    const hasUnicodeEscapes = before?.text === '&' && tokens[i - 2]?.text === 'u'
    return isContinued || hasUnicodeEscapes || mightSpellClockWord(sourceOf(token))
  })
}

const settingTexts = new WeakMap<SessionContext['settings'], string>()

function textOf(settings: SessionContext['settings']): string {
  const text = settingTexts.get(settings) ?? JSON.stringify(effectiveSettings(settings))
  settingTexts.set(settings, text)
  return text
}

/** The analyses made against one state of the embedded PostgreSQL's catalog. */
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
