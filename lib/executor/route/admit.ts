import { BYPASS, type ResourceGrant, type Resources } from '../../common/limits/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import type { Analysis } from '../../postgres/embedded/index.js'

const bypass = async (): Promise<ResourceGrant> => BYPASS

/**
 * The function that waits for a statement's slot and memory. A query that reads only `sys` never waits, so that an
 * administrator can look at a full queue.
 */
export function admissionOf(analysis: Analysis, resources: Resources | undefined): () => Promise<ResourceGrant> {
  if (!resources) return bypass
  if (analysis.kind === 'change') return () => resources.acquire('write')
  const { tables } = analysis
  const readsOnlySystemTables = tables.length > 0 && tables.every(({ table }) => table.schema === SYSTEM_SCHEMA)
  return readsOnlySystemTables ? bypass : () => resources.acquire('read')
}
