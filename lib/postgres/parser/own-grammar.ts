// What Lakewire adds to PostgreSQL's grammar. Each addition has a reader in own/ and a line in one of the two tables.
// What a reader returns must survive JSON.

import { characterCount } from './excerpt.js'
import { readComputeStats } from './own/compute-stats.js'
import { readCreateExternalTable } from './own/external-table.js'
import { readRefresh, readShowCreate, readShowMetadata } from './own/inspection.js'
import { partitionedBy, readAlterLayout, sortedBy } from './own/layout.js'
import { readMaintenance } from './own/maintenance.js'
import { readListOptions, readSetAmount } from './own/options.js'
import { readShowProfile } from './own/profile.js'
import { properties } from './own/properties.js'
import { readSetCached } from './own/set-cached.js'
import { straightJoin } from './own/straight-join.js'
import { overwrite, readOptimize } from './own/writes.js'
import { type ClauseRule, TokenReader } from './token-reader.js'

/** Whole statements, by kind. A reader returns undefined for what is not its own, and throws once it is sure. */
const STATEMENTS = {
  AlterLayoutStmt: readAlterLayout,
  MaintenanceStmt: readMaintenance,
  OptimizeStmt: readOptimize,
  ListOptionsStmt: readListOptions,
  CreateExternalTableStmt: readCreateExternalTable,
  RefreshStmt: readRefresh,
  SetAmountStmt: readSetAmount,
  ComputeStatsStmt: readComputeStats,
  SetCachedStmt: readSetCached,
  ShowCreateStmt: readShowCreate,
  ShowMetadataStmt: readShowMetadata,
  ShowProfileStmt: readShowProfile,
} satisfies Record<string, (reader: TokenReader) => object | undefined>

/** Clauses within statements that are otherwise PostgreSQL's. */
const CLAUSES = {
  overwrite,
  partitionedBy,
  sortedBy,
  straightJoin,
  properties,
} satisfies Record<string, ClauseRule<unknown>>

export type OwnTrees = { [Kind in keyof typeof STATEMENTS]: NonNullable<ReturnType<(typeof STATEMENTS)[Kind]>> }

/** Each occurrence of each clause, with the position of its first character in the statement. */
export type Clauses = {
  readonly [Name in keyof typeof CLAUSES]?: readonly Readonly<{
    value: NonNullable<ReturnType<(typeof CLAUSES)[Name]['read']>>
    position: number
  }>[]
}

type OwnStatement = Readonly<{ kind: keyof OwnTrees; tree: OwnTrees[keyof OwnTrees] }>

const RULES: readonly [string, ClauseRule<unknown>][] = Object.entries(CLAUSES)

export function readOwnStatement(sql: string): OwnStatement | undefined {
  const reader = new TokenReader(sql)
  for (const kind of Object.keys(STATEMENTS) as (keyof OwnTrees)[]) {
    reader.at = 0
    const tree = STATEMENTS[kind](reader)
    if (!tree) continue
    reader.expectEnd()
    return { kind, tree }
  }
  return undefined
}

export function mightHaveOwnClause(sql: string): boolean {
  return RULES.some(([, { cue }]) => cue.test(sql))
}

/** Puts a space for each character of each clause, so that positions in what remains are still the user's. */
export function takeOwnClauses(sql: string): Readonly<{ text: string; clauses?: Clauses }> {
  const rules = RULES.filter(([, { cue }]) => cue.test(sql))
  if (rules.length === 0) return { text: sql }
  const reader = new TokenReader(sql)
  const clauses: Record<string, unknown[]> = {}
  let text = ''
  let copied = 0
  for (let token = reader.peek(); token; token = reader.peek()) {
    const found = readClause(reader, rules)
    if (!found) {
      reader.at++
      continue
    }
    const { name, value, standIn = '' } = found
    text += sql.slice(copied, token.start)
    clauses[name] = [...(clauses[name] ?? []), { value, position: characterCount(text) + 1 }]
    copied = reader.peek(-1)?.end ?? sql.length
    text += standIn.padEnd(characterCount(sql.slice(token.start, copied)))
  }
  return { text: text + sql.slice(copied), clauses }
}

function readClause(
  reader: TokenReader,
  rules: typeof RULES,
): Readonly<{ name: string; value: unknown; standIn?: string }> | undefined {
  const { at } = reader
  for (const [name, { read, standIn }] of rules) {
    const value = read(reader)
    if (value !== undefined) return { name, value, standIn }
    reader.at = at
  }
  return undefined
}
