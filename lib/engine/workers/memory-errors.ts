import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import { formatSize, type ResourceGrant } from '../../common/limits/index.js'

export const isShortage = (error: unknown): boolean =>
  error instanceof SqlError && error.code === SQLSTATE.out_of_memory

/** Tells which limit the engine ran into, and what to do about it. Any other error is returned as it is. */
export function explainShortage(error: SqlError, { memory, scratch }: ResourceGrant): SqlError {
  if (!isShortage(error)) return error
  const granted = `The engine had ${formatSize(memory)} of memory`
  if (scratch === undefined || !error.diagnostic.detail?.includes('offload')) {
    return new SqlError('out_of_memory', 'out of memory', {
      detail: `${granted}. ${error.diagnostic.detail ?? ''}`.trim(),
      hint: 'Raise mem_limit, lower threads, or make the query hold less at once.',
    })
  }
  return new SqlError('out_of_memory', 'out of memory', {
    detail: `${granted}, and could spill ${scratch === 0 ? 'nothing' : `no more than ${formatSize(scratch)}`}.`,
    hint: `Raise mem_limit or scratch_limit${scratch === 0 ? ', or turn disable_unsafe_spills off' : ''}.`,
  })
}
