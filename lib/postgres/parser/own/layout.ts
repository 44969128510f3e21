// PARTITIONED BY and SORTED BY, in CREATE TABLE and after ALTER TABLE … SET.
import type { ClauseRule, QualifiedName, TokenReader } from '../token-reader.js'
import { isInCreateTable, type Property, takePropertyChanges } from './properties.js'

/** `column`, `transform(column)`, or `transform(width, column)` with the arguments in either order. */
export type LayoutClauseTerm = Readonly<{ column: string; transform?: string; width?: number; position: number }>

export type SortClauseTerm = LayoutClauseTerm & Readonly<{ descending: boolean; nullsFirst: boolean }>

export type LayoutClauses = Readonly<{
  partitionedBy?: readonly LayoutClauseTerm[]
  sortedBy?: readonly SortClauseTerm[]
  properties?: readonly Property[]
}>

type AlterLayout = LayoutClauses & Readonly<{ table: QualifiedName; missingOk: boolean }>

function readTerm(reader: TokenReader): LayoutClauseTerm {
  const { position } = reader
  const name = reader.name()
  if (!reader.take('(')) return { column: name, position }
  let width = reader.takeNumber()
  if (width) reader.expect(',')
  const column = reader.name()
  if (!width && reader.take(',')) width = reader.number()
  reader.expect(')')
  return { column, transform: name, position, ...(width && { width: Number(width) }) }
}

function readSortTerm(reader: TokenReader): SortClauseTerm {
  const term = readTerm(reader)
  const descending = !reader.take('asc') && reader.take('desc')
  const nullsFirst = reader.take('nulls', 'first') || (!reader.take('nulls', 'last') && descending)
  return { ...term, descending, nullsFirst }
}

function clause<Item>(word: string, readItem: (reader: TokenReader) => Item): ClauseRule<Item[]> {
  return {
    cue: new RegExp(`\\b${word}\\b`, 'i'),
    read(reader): Item[] | undefined {
      return reader.peek()?.text === word && isInCreateTable(reader) && reader.take(word, 'by')
        ? reader.list(readItem)
        : undefined
    },
  }
}

export const partitionedBy = clause('partitioned', readTerm)
export const sortedBy = clause('sorted', readSortTerm)

export function readAlterLayout(reader: TokenReader): AlterLayout | undefined {
  if (!reader.take('alter', 'table')) return undefined
  const missingOk = reader.take('if', 'exists')
  if (reader.take('only') && reader.peek()?.text === '(') return undefined
  const table = reader.qualifiedName()
  if (reader.take('set', 'partitioned', 'by')) return { table, missingOk, partitionedBy: reader.list(readTerm) }
  if (reader.take('set', 'sorted', 'by')) return { table, missingOk, sortedBy: reader.list(readSortTerm) }
  const properties = takePropertyChanges(reader)
  return properties && { table, missingOk, properties }
}
