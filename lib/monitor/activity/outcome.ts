import { SQLSTATE } from '../../common/errors/index.js'

/** `refused` is by admission: a full queue, a quota or a timeout. */
export const OUTCOMES = ['ok', 'error', 'canceled', 'refused'] as const

export function outcomeOf(error: Readonly<{ code: string }> | undefined): (typeof OUTCOMES)[number] {
  if (!error) return 'ok'
  if (error.code === SQLSTATE.query_canceled) return 'canceled'
  return error.code === SQLSTATE.insufficient_resources ? 'refused' : 'error'
}
