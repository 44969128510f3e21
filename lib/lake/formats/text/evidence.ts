import type { SqlError } from '../../../common/errors/index.js'
import type { PrimitiveType, TextColumn } from '../../table/index.js'
import { MAX_ENGINE_PRECISION } from '../parquet-schema.js'
import { memoize } from './memoize.js'
import { familyOf, type Notation } from './notations.js'
import { badLine, stateOption } from './records.js'
import { parseValue } from './values.js'

const BIGINT = { kind: 'int8' } as const
/** The digits with which a double is written in full. */
const DOUBLE_DIGITS = 17

/** Whether a number in canonical form has no more significant digits than a double. */
export const fitsDouble = (text: string): boolean =>
  text.length <= DOUBLE_DIGITS || text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '').length <= DOUBLE_DIGITS

/** A notation that has fitted every cell so far, and the room that its numbers need. */
class TypeCandidate {
  private wholeDigits = 1
  private scale = 0
  private isBigint = true
  private isFloat = false
  private isDouble = true

  constructor(readonly notation: Notation) {}

  measure(text: string): void {
    const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(text) ?? []
    this.isDouble &&= fitsDouble(text) && parseValue(text, { kind: 'float8' }) !== undefined
    this.isFloat ||= whole === undefined
    this.isBigint &&= fraction === '' && (text.length < 19 || parseValue(text, BIGINT) !== undefined)
    this.wholeDigits = Math.max(this.wholeDigits, whole?.length ?? 0)
    this.scale = Math.max(this.scale, fraction.length)
  }

  /** Undefined if no type holds the numbers exactly. Rows that were not seen get all the room that is left. */
  type(sawAll: boolean): PrimitiveType | undefined {
    const { family } = this.notation
    if (family !== 'number') return { kind: family }
    if (this.isBigint && !this.isFloat) return BIGINT
    const precision = this.wholeDigits + this.scale
    if (this.isFloat || precision > MAX_ENGINE_PRECISION) return this.isDouble ? { kind: 'float8' } : undefined
    return {
      kind: 'numeric',
      precision: sawAll ? precision : Math.max(precision, Math.min(this.scale + 16, MAX_ENGINE_PRECISION)),
      scale: this.scale,
    }
  }
}

type Ambiguity = Readonly<{ cell: string; line: number; between: readonly [TypeCandidate, TypeCandidate] }>

/** What the cells of a column tell of its type. */
export class TypeEvidence {
  private candidates: TypeCandidate[]
  private readonly ambiguities: Ambiguity[] = []
  private isEmpty = true
  private line = 0
  private readonly weighOnce = memoize((cell) => this.weigh(cell, this.line))

  constructor(
    private readonly name: string,
    notations: readonly Notation[],
    private readonly declared?: PrimitiveType,
  ) {
    this.candidates = notations
      .filter(({ family, onlyIfDeclared }) => (declared ? family === familyOf(declared) : !onlyIfDeclared))
      .map((notation) => new TypeCandidate(notation))
  }

  add(cell: string, line: number): void {
    this.line = line
    this.weighOnce(cell)
  }

  private weigh(cell: string, line: number): void {
    if (cell.trim() === '') return
    this.isEmpty = false
    if (this.candidates.length === 1 && this.candidates[0]?.notation.family !== 'number') return
    const texts = this.candidates.map(({ notation }) => notation.canonical(cell))
    const fitting = this.candidates.filter((_, i) => texts[i] !== undefined)
    // A cell that is not of its declared type is reported by the scan that wants it.
    if (fitting.length === 0) return
    const readings = texts.filter((text) => text !== undefined)
    this.candidates = fitting
    fitting.forEach((candidate, i) => {
      if (candidate.notation.family === 'number') candidate.measure(readings[i] as string)
      const rival = fitting.find(
        ({ notation }, j) => j < i && notation.family === candidate.notation.family && readings[j] !== readings[i],
      )
      if (rival && !this.ambiguities.some(({ between }) => between[1] === candidate)) {
        this.ambiguities.push({ cell, line, between: [rival, candidate] })
      }
    })
  }

  conclude(location: string, sawAll: boolean): TextColumn {
    const { name, declared } = this
    const last = this.candidates.at(-1) as TypeCandidate
    if (this.isEmpty && !declared) {
      return {
        name,
        type: sawAll ? { kind: 'unknown' } : (last.type(false) as PrimitiveType),
        notation: last.notation.name,
      }
    }
    const best = this.candidates.find((candidate) => declared ?? candidate.type(sawAll)) ?? last
    const ambiguity = this.ambiguities.find(
      ({ between }) => between[0] === best && this.candidates.includes(between[1]),
    )
    if (ambiguity) {
      throw ambiguous({ location, line: ambiguity.line }, name, ambiguity.cell, [
        best.notation,
        ambiguity.between[1].notation,
      ])
    }
    // Of the notations of a declared type that agree so far, the most lenient is the likeliest to fit the rest.
    const lenient = this.candidates.find(
      ({ notation }) => notation.onlyIfDeclared && notation.name.includes(best.notation.name),
    )
    const { notation } = lenient ?? best
    const rivals = (sawAll ? [] : this.candidates).flatMap(({ notation: other }) =>
      other !== notation && other.family === notation.family && other.onlyIfDeclared === notation.onlyIfDeclared
        ? other.name
        : [],
    )
    return { name, type: declared ?? (best.type(sawAll) as PrimitiveType), notation: notation.name, rivals }
  }
}

export function ambiguous(
  at: Parameters<typeof badLine>[0],
  column: string,
  cell: string,
  [one, other]: readonly [Notation, Notation],
): SqlError {
  return badLine(at, `value "${cell}" of column "${column}" is ambiguous between ${one.name} and ${other.name}`, {
    hint: stateOption(one.family === 'number' ? 'decimal_separator' : 'date_format'),
  })
}
