import { Sections } from '../../../dist/lake/metastore/index.js'
import { startEmbeddedPostgres } from '../../../dist/postgres/embedded/index.js'

export const column = (name, kind, more = {}) => ({
  name,
  type: typeof kind === 'string' ? { kind } : kind,
  required: false,
  ...more,
})

export const table = (name, columns, more = {}) => ({ schema: 'public', name, columns, ...more })

let listing
const warehouse = { list: async () => listing }

const listingOf = (parts) => ({ schemas: ['public'], tables: [], unreadable: [], sections: Sections.EMPTY, ...parts })

/** A caller that records what it is told. */
export function caller({ signal = new AbortController().signal, catalog = warehouse, ...context } = {}) {
  const [notices, assignments] = [[], []]
  const now = Date.now()
  return {
    notices,
    assignments,
    signal,
    catalog,
    context: {
      backendPid: 4242,
      user: 'postgres',
      role: context.user ?? 'postgres',
      transactionStart: now,
      statementStart: now,
      ...context,
      settings: { max_fallback_rows: '5000000', ...context.settings },
    },
    events: {
      notice: (notice) => notices.push(notice),
      setConfig: async (...assignment) => assignments.push(assignment),
    },
  }
}

/** The rows of a stream, as text. */
export async function textOf(stream) {
  const rows = []
  for await (const batch of stream) {
    const bytes = Buffer.from(batch.bytes)
    for (let row = 0, at = 0; row < batch.rows; row++) {
      const count = bytes.readInt16BE(at + 5)
      at += 7
      const field = () => {
        const length = bytes.readInt32BE(at)
        at += 4 + Math.max(length, 0)
        return length < 0 ? null : bytes.toString('utf8', at - length, at)
      }
      rows.push(Array.from({ length: count }, field))
    }
  }
  return rows
}

/** An embedded PostgreSQL over a catalog that is held in memory and changed by `publish`. */
export async function openEmbeddedPostgres(first = {}) {
  const publish = (parts) => {
    listing = listingOf(parts)
  }
  publish(first)
  const embedded = await startEmbeddedPostgres({ catalog: warehouse })
  const stream = (sql, as = caller(), more = {}) =>
    embedded.evaluate({ sql, parameterTypes: [], parameters: [], formats: ['text'], ...more }, as)
  const rows = async (sql, as = caller(), more = {}) => {
    await embedded.checkPrivileges(await embedded.analyse(sql, [], as), as)
    return textOf(stream(sql, as, more))
  }
  const value = async (sql, as) => (await rows(sql, as))[0][0]
  return { embedded, publish, stream, rows, value }
}
