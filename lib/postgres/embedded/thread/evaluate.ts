import { serialize } from 'pg-protocol'
import type { Diagnostic } from '../../../common/errors/index.js'
import { BYPASS } from '../../../common/limits/index.js'
import type { RowBatch, SessionContext } from '../../../common/types/index.js'
import { VIEW_ROWS } from '../backends.js'
import type { Evaluation } from '../embedded-postgres.js'
import type { Assignment, EvaluationReply } from '../requests.js'
import { SIGNALS } from '../setup.js'
import { becomeCaller } from './caller.js'
import { bind, RowBatcher } from './frames.js'
import type { Postgres } from './postgres.js'

/** A function may give a notice for every row. */
const MAX_NOTICES = 1000

export function evaluate(
  postgres: Postgres,
  { sql, parameterTypes, parameters, formats, viewRows, memory = BYPASS.memory }: Evaluation,
  context: SessionContext,
  sendRows: (batch: RowBatch) => void,
): EvaluationReply {
  const batcher = new RowBatcher(sendRows)
  const notices: Diagnostic[] = []
  const assignments = new Map<string, Assignment>()
  const signals = new Set<string>()
  const onNotice = (notice: Diagnostic): void => {
    if (notice.code === SIGNALS.sleep) sleep(Number(JSON.parse(notice.message)))
    else if (notice.code === SIGNALS.setConfig) keepLast(assignments, JSON.parse(notice.message))
    else if (notice.code === SIGNALS.backend) signals.add(notice.message)
    else if (notices.length < MAX_NOTICES) notices.push(notice)
  }
  const options = { at: context.statementStart, onNotice, onRow: (frame: Buffer) => batcher.add(frame) }

  postgres.memory.within(memory, (limit) => {
    becomeCaller(postgres, context, viewRows ? [limit, [VIEW_ROWS, JSON.stringify(viewRows)]] : [limit])
    // Each of these messages restarts the statement's clock, so each is sent with the time.
    postgres.send([serialize.parse({ text: sql, types: [...parameterTypes] })], options)
    postgres.send([bind(parameters, formats)], options)
    postgres.send([serialize.execute()], options)
  })
  postgres.rollback()
  return {
    rows: batcher.take(),
    notices,
    assignments: [...assignments.values()],
    signals: [...signals].map((text) => JSON.parse(text)),
  }
}

function keepLast(assignments: Map<string, Assignment>, assignment: Assignment): void {
  const [name, , local] = assignment
  const key = `${local} ${name}`
  assignments.delete(key)
  assignments.set(key, assignment)
}

function sleep(seconds: number): void {
  if (seconds > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, seconds * 1000)
}
