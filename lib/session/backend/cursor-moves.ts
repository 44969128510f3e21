import type { FetchDirection } from 'libpg-query'
import { SqlError } from '../../common/errors/index.js'
import type { RowStream } from '../../common/types/index.js'
import type { Portal } from './portal.js'

export const SCROLL_HISTORY_BYTES = 64 * 1024 * 1024

/** The count of ALL is Infinity. */
export type Move = Readonly<{ direction: FetchDirection; count: number }>

/** The number of the row that the cursor is on: 0 before the first, and one more than the last after it. */
const currentRow = ({ position, atEnd }: Portal): number => (atEnd ? position + 1 : position)

/** Moves a started cursor as FETCH does, and gives the rows that FETCH returns. */
export async function* moveCursor(cursor: Portal, { direction, count }: Move): RowStream {
  if (direction === 'FETCH_ABSOLUTE') {
    if (count < 0) await skip(cursor, Infinity)
    yield* goTo(cursor, count < 0 ? currentRow(cursor) + count : count)
  } else if (direction === 'FETCH_RELATIVE' || count === 0) {
    if (count !== 0 || !cursor.atEnd) yield* goTo(cursor, currentRow(cursor) + count)
  } else if ((direction === 'FETCH_FORWARD') === count > 0) {
    yield* forward(cursor, Math.abs(count))
  } else {
    for (let left = Math.abs(count); left > 0 && currentRow(cursor) > 0; left--) {
      yield* goTo(cursor, currentRow(cursor) - 1)
    }
  }
}

async function* forward(cursor: Portal, count: number): RowStream {
  for (let left = count; left > 0; ) {
    const batch = await cursor.next(left)
    if (!batch) return
    left -= batch.rows
    yield batch
  }
}

async function skip(cursor: Portal, count: number): Promise<void> {
  for await (const _ of forward(cursor, count));
}

/** Gives the row of that number, if there is one. */
async function* goTo(cursor: Portal, row: number): RowStream {
  const before = Math.max(row - 1, 0)
  if (before < cursor.position) {
    if (!cursor.history.isComplete) throw cannotScroll(cursor)
    cursor.position = before
  }
  cursor.atEnd = false
  await skip(cursor, before - cursor.position)
  if (row > 0) yield* forward(cursor, 1)
}

function cannotScroll({ definition }: Portal): SqlError {
  if (definition.historyBytes === SCROLL_HISTORY_BYTES) {
    const detail = `A cursor can move backward until it has passed ${SCROLL_HISTORY_BYTES / 2 ** 20} MB of rows.`
    return new SqlError('program_limit_exceeded', `cursor "${definition.name}" is too large to scroll`, { detail })
  }
  const hint = 'Declare it with SCROLL option to enable backward scan.'
  return new SqlError('object_not_in_prerequisite_state', 'cursor can only scan forward', { hint })
}
