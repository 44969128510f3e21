// SUMMARY and PROFILE.

import { SqlError } from '../../common/errors/index.js'
import { type ColumnDescription, type Format, type RowStream, TYPES } from '../../common/types/index.js'
import { type Profile, profileLines, profileOf, summaryRows, type Viewer } from '../../monitor/explain/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import type { CommandRunner, Session } from '../backend/index.js'
import { backend } from '../wire/index.js'
import { levelOf } from './explain-options.js'
import type { CommandHandler } from './handler.js'
import { textColumn, textRows } from './text-rows.js'

const numberColumn = (name: string, type: 'int8' | 'float8'): ColumnDescription => ({
  ...textColumn(name),
  typeOid: TYPES[type].oid,
  typeSize: 8,
})

const SUMMARY_COLUMNS = [
  numberColumn('fragment', 'int8'),
  textColumn('operator'),
  numberColumn('time_ms', 'float8'),
  numberColumn('rows', 'int8'),
  numberColumn('estimated_rows', 'int8'),
  textColumn('detail'),
]

export async function viewerOf({ context, catalog }: Caller): Promise<Viewer> {
  return { role: context.role, listing: await catalog.list() }
}

async function findProfile(id: string | undefined, session: Session, caller: Caller): Promise<Profile> {
  const [viewer, last] = [await viewerOf(caller), session.lastQuery]
  if (last && (id ?? last.id) === last.id) return profileOf(last, viewer, caller.signal)
  if (id === undefined) throw new SqlError('object_not_in_prerequisite_state', 'this session has not run a query yet')
  const profile = await session.monitor.profiles.find(id, viewer, caller.signal)
  if (profile) return profile
  throw new SqlError('undefined_object', `there is no profile of query "${id}"`, {
    detail: 'A gateway keeps those of its own recent statements on tables. Only superusers see those of other users.',
    hint: 'Its counters may be in sys.query_log.',
  })
}

function encoded(value: string | number | undefined, { typeOid }: ColumnDescription, format?: Format): Buffer | null {
  if (value === undefined) return null
  if (format !== 'binary' || typeOid === TYPES.text.oid) return Buffer.from(String(value))
  const bytes = Buffer.alloc(8)
  if (typeOid === TYPES.float8.oid) bytes.writeDoubleBE(Number(value))
  else bytes.writeBigInt64BE(BigInt(value))
  return bytes
}

async function* summaryOf(profile: Profile, formats: readonly Format[]): RowStream {
  const rows = summaryRows(profile).map((row) =>
    SUMMARY_COLUMNS.map((column, i) => encoded(row[i], column, formats[i])),
  )
  if (rows.length > 0) yield { bytes: backend.dataRows(rows), rows: rows.length }
}

export const showProfile: CommandHandler<'ShowProfileStmt'> = ({ tree: { what, id } }, { session }) => ({
  columns: () => (what === 'summary' ? SUMMARY_COLUMNS : [textColumn('profile')]),
  async bind(_, caller): Promise<CommandRunner> {
    const profile = await findProfile(id, session, caller)
    const lines = (): RowStream => textRows(profileLines(profile, levelOf(session)).map((line) => [line]))
    return (formats) => ({
      rows: what === 'summary' ? summaryOf(profile, formats) : lines(),
      tag: () => what.toUpperCase(),
    })
  },
})
