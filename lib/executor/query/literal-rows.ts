import type { Format, RowBatch, RowStream } from '../../common/types/index.js'
import type { Analysis } from '../../postgres/embedded/index.js'
import { type AnalysedStatement, evaluate } from './execution.js'

const MAX_BYTES = 1024

type KnownRow = Readonly<{ formats: string; row: RowBatch }>

const rowsOfAnalyses = new WeakMap<Analysis, KnownRow>()

/** Pools and drivers test their connections with `select 1`. Its row is kept for as long as its analysis is. */
export async function* literalRow(statement: AnalysedStatement, formats: readonly Format[]): RowStream {
  const { analysis } = statement
  const known = rowsOfAnalyses.get(analysis)
  if (known?.formats === formats.join()) return yield known.row
  for await (const { bytes, rows } of evaluate(statement, analysis.sql, formats)) {
    if (rows === 1 && bytes.length <= MAX_BYTES) {
      rowsOfAnalyses.set(analysis, { formats: formats.join(), row: { bytes: new Uint8Array(bytes), rows } })
    }
    yield { bytes, rows }
  }
}
