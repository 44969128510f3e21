import { fieldsOf } from '../../engine/encoding/index.js'
import type { SystemSchemaVisibility } from '../analyzer/index.js'
import type { Caller, EmbeddedPostgres } from '../embedded/index.js'

/** The values, as text, of a small query of our own that reads no lake table. A null is empty. */
export async function lookUp(
  sql: string,
  values: readonly string[],
  postgres: EmbeddedPostgres,
  caller: Caller,
  systemSchema?: SystemSchemaVisibility,
): Promise<string[]> {
  const parameters = values.map((value) => ({ format: 'text' as const, bytes: Buffer.from(value) }))
  const evaluation = { sql, parameterTypes: values.map(() => 0), parameters, formats: ['text' as const], systemSchema }
  const found: string[] = []
  for await (const batch of postgres.evaluate(evaluation, caller)) {
    for (const value of fieldsOf(batch).flat()) found.push(value ? Buffer.from(value).toString() : '')
  }
  return found
}
