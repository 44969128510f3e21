import { SqlError } from '../../common/errors/index.js'
import { type GatewayOptions, startEngines, startStages } from '../startup/index.js'
import type { Access } from './access.js'
import { type LakeTable, openTable } from './lake-table.js'

export type LakeOptions = Pick<GatewayOptions, 'warehouse' | 's3' | 'cache' | 'catalogs'>

export interface Lake {
  /** Names are exact, and need no quotes. The default schema is `public`. */
  table(name: string, options?: Readonly<{ schema?: string }>): Promise<LakeTable>
  /** Closes the writers, and stops every thread. */
  close(): Promise<void>
}

/** Opens a warehouse for a program that does without a gateway. */
export async function openLake(options: LakeOptions): Promise<Lake> {
  const closed = new AbortController()
  const stages = await startStages(await startEngines(options))
  const access: Access = {
    catalog: stages.warehouse.catalog,
    executor: stages.executor,
    signal: closed.signal,
    writers: new Set(),
  }
  let closing: Promise<void> | undefined

  async function close(): Promise<void> {
    const outcomes = await Promise.allSettled([...access.writers].map((writer) => writer.close()))
    closed.abort(new SqlError('object_not_in_prerequisite_state', 'the lake is closed'))
    await stages.close()
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason
  }

  return {
    table: (name, { schema = 'public' } = {}) => openTable(access, schema, name),
    close: () => (closing ??= close()),
  }
}
