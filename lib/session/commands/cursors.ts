import { SqlError } from '../../common/errors/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import { findToken, sliceOf } from '../../postgres/parser/index.js'
import type { Portal, Session } from '../backend/index.js'
import {
  action,
  type Command,
  type CommandRunner,
  type Move,
  moveCursor,
  reformat,
  SCROLL_HISTORY_BYTES,
  StatementController,
} from '../backend/index.js'
import type { CommandHandler } from './handler.js'
import { assertQuery, prepareQuery, queryCommand } from './select.js'
import { onlyInBlocks } from './transactions.js'

// The bits of DeclareCursorStmt.options.
const BINARY = 0x01
const SCROLL = 0x02
const NO_SCROLL = 0x04
const HOLD = 0x20

/** PostgreSQL lets many cursors move backward without SCROLL. We let the small ones. */
const DEFAULT_HISTORY_BYTES = 1024 * 1024
/** How the parser spells ALL. */
const ALL = 2 ** 31 - 1

export const declareCursor: CommandHandler<'DeclareCursorStmt'> = async (statement, preparation) => {
  const { session } = preparation
  const { portalname: name = '', options = 0, query: node } = statement.tree
  if (options & SCROLL && options & NO_SCROLL) {
    throw new SqlError('invalid_cursor_definition', 'cannot specify both SCROLL and NO SCROLL')
  }
  const excerpt = sliceOf(statement, findToken(statement.text, ({ text }) => text === 'for')?.end ?? 0)
  assertQuery(node)
  const query = await prepareQuery(excerpt, preparation)
  const { columns, parameterTypes } = query
  const formats = columns.map((): Format => 'text')
  const isBinary = Boolean(options & BINARY)
  const hold = Boolean(options & HOLD)
  const historyBytes = options & SCROLL ? SCROLL_HISTORY_BYTES : options & NO_SCROLL ? 0 : DEFAULT_HISTORY_BYTES
  return {
    parameterTypes,
    bind: (parameters, caller) => async () => {
      if (!hold && !session.transaction.inBlock) {
        throw new SqlError('no_active_sql_transaction', onlyInBlocks('DECLARE CURSOR'))
      }
      // The cursor outlives this statement, so it has a signal and a record of its own.
      const controller = new StatementController()
      const unlink = controller.follow(caller.signal)
      try {
        await session.tracking(excerpt.text, controller, async (live) => {
          const own = { ...caller, signal: controller.signal, resources: live.claim }
          const run = await queryCommand(session, query).bind(parameters, own)
          const declaration = statement.text
          session.portals.open({
            name,
            declaration,
            run,
            columns,
            formats,
            controller,
            live,
            isBinary,
            hold,
            historyBytes,
          })
        })
      } finally {
        unlink()
      }
      return 'DECLARE CURSOR'
    },
  }
}

/** The rows of a move, in these formats only if the cursor has not been started before. */
async function* travel(cursor: Portal, move: Move, formats: readonly Format[], caller: Caller): RowStream {
  const unlink = cursor.definition.controller.follow(caller.signal)
  try {
    await cursor.start(formats)
    yield* moveCursor(cursor, move)
  } catch (error) {
    cursor.close(error)
    throw error
  } finally {
    unlink()
  }
}

function mustFindCursor(session: Session, name: string): Portal {
  const cursor = session.portals.mustFind(name, 'cursor')
  if (cursor.definition.columns) return cursor
  throw new SqlError('object_not_in_prerequisite_state', `portal "${name}" cannot be run`)
}

function moveCommand(session: Session, name: string, move: Move): Command {
  return action(async (caller) => {
    const cursor = mustFindCursor(session, name)
    const stays = move.count === 0 && move.direction !== 'FETCH_ABSOLUTE'
    if (stays) return `MOVE ${cursor.position > 0 && !cursor.atEnd ? 1 : 0}`
    const { formats, isBinary } = cursor.definition
    let count = 0
    for await (const batch of travel(cursor, move, isBinary ? formats.map(() => 'binary') : formats, caller))
      count += batch.rows
    return `MOVE ${count}`
  })
}

function fetchCommand(session: Session, name: string, move: Move): Command {
  const definition = (): Portal['definition'] | undefined => session.portals.find(name)?.definition

  async function* rows(cursor: Portal, formats: readonly Format[], caller: Caller): RowStream {
    const columns = cursor.definition.columns ?? []
    for await (const batch of travel(cursor, move, formats, caller)) {
      yield* reformat(batch, { columns, from: cursor.rowFormats, to: formats }, session.postgres, caller)
    }
  }

  return {
    columns: () => definition()?.columns,
    simpleFormat: () => (definition()?.isBinary ? 'binary' : 'text'),
    bind(_, caller): CommandRunner {
      const described = definition()
      return (formats) => {
        const cursor = mustFindCursor(session, name)
        if (cursor.definition !== described) {
          throw new SqlError('invalid_cursor_state', `cursor "${name}" was declared after this FETCH was bound`)
        }
        return { rows: rows(cursor, formats, caller), tag: (count) => `FETCH ${count}`, hasEffect: true }
      }
    },
  }
}

export const fetch: CommandHandler<'FetchStmt'> = ({ tree }, { session }) => {
  const { portalname: name = '', direction = 'FETCH_FORWARD', howMany = 0, ismove } = tree
  const move = { direction, count: Number(howMany) === ALL ? Infinity : Number(howMany) }
  return ismove ? moveCommand(session, name, move) : fetchCommand(session, name, move)
}

export const closeCursor: CommandHandler<'ClosePortalStmt'> = (
  { tree: { portalname: name } },
  { session: { portals } },
) =>
  action(() => {
    if (name === undefined) {
      portals.closeAll()
      return 'CLOSE CURSOR ALL'
    }
    portals.mustFind(name, 'cursor')
    portals.close(name)
    return 'CLOSE CURSOR'
  })
