// A partial result leaves the engine and comes back as JSON: an array of rows, each an array of DuckDB's own texts.

import { TYPES } from '../../common/types/index.js'
import type { ScanPlan } from '../../lake/table/index.js'
import type { FromClause } from '../../planner/deparse/index.js'
import type { ColumnRef, Plan } from '../../planner/plan/index.js'
import { type Fragment, scanMarker } from './fragment.js'
import { type Bindings, FragmentWriter, type WrittenFragment } from './fragment-writer.js'
import { numericText, textOf } from './numeric/index.js'
import { isDecimal } from './numeric-forms.js'
import { mapParts, partsOf } from './packing.js'
import { type EngineValue, NotPushable } from './value.js'
import { engineType } from './values.js'

/** The scan that gives a row for each packed result, once it has been given them. */
const PACKED: ScanPlan = {
  columns: [{ name: 'packed', type: { kind: 'text' }, required: true }],
  fields: [{ name: 'packed', type: { kind: 'text' } }],
  matchBy: 'name',
  magnitudes: [undefined],
  bytes: 0,
  files: [],
  deletes: [],
  countedRows: 0,
}

const canBePacked = ({ type }: EngineValue): boolean => !type.element && !type.fields

/** A numeric of several parts leaves as its text, unless those can be read one by one. */
const leaving = (value: EngineValue): EngineValue =>
  value.formula || value.struct ? numericText(textOf(value)) : value

/** What each of the values' parts is. A display scale follows its decimal. */
const columnsFor = (values: readonly EngineValue[]): EngineValue[] =>
  values.flatMap((value) => (value.display ? [value, { sql: value.display.sql, type: TYPES.int4 }] : [value]))

/** The text of a timestamptz would go through a calendar that does not reach as far as its values do. */
function packedSql(name: string, { type }: EngineValue): string {
  const text = (sql: string): string => `CAST(${sql} AS VARCHAR)`
  return type.name === 'timestamptz' ? `if(isfinite(${name}), ${text(`epoch_us(${name})`)}, ${text(name)})` : text(name)
}

function unpackedSql(text: string, value: EngineValue): string {
  if (isDecimal(value)) return `CAST(${text} AS DECIMAL(${value.form.width}, ${value.form.scale}))`
  const cast = `CAST(${text} AS ${engineType(value.type)})`
  if (value.type.name !== 'timestamptz') return cast
  return `if(ends_with(${text}, 'infinity'), ${cast}, make_timestamptz(CAST(${text} AS BIGINT)))`
}

/** A plan whose first column numbers groups of files, written once for any files of one of its scans. */
export class PartialFragment {
  readonly sql: string
  readonly #writer: FragmentWriter
  readonly #values: readonly EngineValue[]
  readonly #varying: number

  /** `varying` is what `bindings` gives for that scan. Throws NotPushable. */
  constructor(plan: Plan, bindings: Bindings, varying: ScanPlan) {
    this.#writer = new FragmentWriter(bindings)
    const { values, select } = this.#writer.query(plan)
    if (!values.every(canBePacked)) throw new NotPushable('this partial result')
    const held = values.map(leaving)
    this.sql = select(held.flatMap(partsOf))
    this.#values = held.slice(1)
    this.#varying = this.#writer.scans.findIndex((scan) => scan.plan === varying)
  }

  /** For each group that has any of the first `maxRows` rows: its number, how many it has, and those rows packed. */
  over(scans: readonly ScanPlan[], maxRows: number): WrittenFragment {
    const own = this.#writer.scans
    const { names } = own[this.#varying] as Fragment['scans'][number]
    const parts = scans.map((_, i) => `(${this.sql.replaceAll(scanMarker(this.#varying), scanMarker(own.length + i))})`)
    const rows = `(SELECT * FROM (${parts.join(' UNION ALL ')}) LIMIT ${maxRows})`
    const columns = columnsFor(this.#values)
    const row = columns.map((value, i) => packedSql(`p${i}`, value)).join(', ')
    const list = `g, count(*), CAST(to_json(list([${row}])) AS VARCHAR)`
    const sql = `SELECT ${list} FROM ${rows} AS p(g, ${columns.map((_, i) => `p${i}`).join(', ')}) GROUP BY g`
    const { fragment, calls } = this.#writer.written(sql, [TYPES.int8, TYPES.int8, TYPES.text], true)
    const all = [...own, ...scans.map((plan) => ({ plan, names }))]
    return { fragment: { ...fragment, scans: all }, calls, purpose: 'computes partial results, by group of files' }
  }

  /** Writes a plan in which `leaf` stands for the rows of all groups. Throws NotPushable, unlike what it returns. */
  merging(plan: Plan, leaf: Plan, bindings: Bindings): (packed: readonly Uint8Array[]) => WrittenFragment {
    const { fragment, calls } = new MergeWriter(bindings, leaf, this.#values).write(plan)
    return (packed) => {
      const plan = { ...PACKED, suppliedRows: packed.map((bytes) => [bytes]) }
      const scans = fragment.scans.map((scan) => (scan.plan === PACKED ? { ...scan, plan } : scan))
      return { fragment: { ...fragment, scans }, calls, purpose: 'merges the partial results for the client' }
    }
  }
}

/** The leaf's values keep their forms and magnitudes, so all that is above it is written as in the whole query. */
class MergeWriter extends FragmentWriter {
  constructor(
    bindings: Bindings,
    private readonly leaf: Plan,
    private readonly packed: readonly EngineValue[],
  ) {
    super(bindings)
  }

  protected override substitute(plan: Plan): FromClause | undefined {
    if (plan.kind !== 'values' || plan !== this.leaf) return undefined
    const groups = this.subquery(scanMarker(this.scans.push({ plan: PACKED, names: ['packed'] }) - 1))
    const rows = this.subquery(this.select([`unnest(from_json(packed, '[["VARCHAR"]]')) AS r`], groups))
    const parts = columnsFor(this.packed).map((part, i) => unpackedSql(`r[${i + 1}]`, part))
    const list = this.packed.flatMap((value, i) =>
      this.define(
        plan.columns[i] as ColumnRef,
        mapParts(value, () => parts.shift() as string),
      ),
    )
    return this.subquery(this.select(list, rows))
  }
}

/** The plan's last column is a count. The fragment gives the number of its rows, and of those whose count is 1. */
export function writeGroupSample(plan: Plan, bindings: Bindings): WrittenFragment {
  const writer = new FragmentWriter(bindings)
  const { values, select } = writer.query(plan)
  const counts = select(values.slice(-1).map(({ sql }) => sql))
  const sql = `SELECT count(*), count(*) FILTER (WHERE n = 1) FROM (${counts}) AS groups_seen(n)`
  return { ...writer.written(sql, [TYPES.int8, TYPES.int8], true), purpose: 'sizes up the partial results' }
}
