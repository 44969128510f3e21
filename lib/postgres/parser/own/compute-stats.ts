import type { QualifiedName, TokenReader } from '../token-reader.js'

/** `COMPUTE STATS t [(column, …)]` */
export function readComputeStats(
  reader: TokenReader,
): Readonly<{ table: QualifiedName; columns: readonly string[] }> | undefined {
  if (!reader.take('compute', 'stats')) return undefined
  return { table: reader.qualifiedName(), columns: reader.peek() ? reader.list(() => reader.name()) : [] }
}
