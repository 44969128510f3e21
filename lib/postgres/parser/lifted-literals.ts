import { type Parameter, TYPES } from '../../common/types/index.js'

/** A statement with parameters in the place of its literals. */
type Lifted = Readonly<{ text: string; types: readonly number[]; parameters: readonly Parameter[] }>

const SPACE = '[ \\t\\n\\r]'
const HEAD = new RegExp(`^${SPACE}*insert${SPACE}+into(?:"[^"]*"|[\\w \\t\\n\\r.,()])+?\\bvalues${SPACE}*\\(`, 'i')
// What a backslash means depends on settings, so a string that has one is not matched.
const LITERAL = String.raw`(-?\d{1,18}(?:\.\d+)?)|'((?:[^'\\]|'')*)'(::[a-z]\w*)?|(null|true|false|default)`
const ITEM = new RegExp(`${SPACE}*(?:${LITERAL})${SPACE}*(,|\\)${SPACE}*$)`, 'iy')
const LONGEST = 16 * 1024
const UNKNOWN = 0

/** The type that PostgreSQL gives to a number that is written out. */
function typeOfNumber(text: string): number {
  if (text.includes('.')) return TYPES.numeric.oid
  return Number(text) === (Number(text) | 0) ? TYPES.int4.oid : TYPES.int8.oid
}

/** Undefined for all but an INSERT of one row of simple literals. */
export function liftLiterals(sql: string): Lifted | undefined {
  const head = sql.length <= LONGEST && HEAD.exec(sql)?.[0]
  if (!head) return undefined
  const [types, parameters]: [number[], Parameter[]] = [[], []]
  let text = head
  ITEM.lastIndex = head.length
  for (let item = ITEM.exec(sql); item; item = ITEM.exec(sql)) {
    const [, number, string, cast = '', spelledWord, end] = item
    const word = spelledWord?.toLowerCase()
    if (word === 'default') text += word
    else {
      const value = word === 'null' ? undefined : (number ?? string?.replaceAll("''", "'") ?? word)
      types.push(number ? typeOfNumber(number) : value && word ? TYPES.bool.oid : UNKNOWN)
      parameters.push({ format: 'text', bytes: value === undefined ? null : new TextEncoder().encode(value) })
      text += `$${types.length}${cast}`
    }
    text += end
    if (end !== ',') return { text, types, parameters }
  }
  return undefined
}
