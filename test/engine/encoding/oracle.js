import { PGlite } from '@electric-sql/pglite'
import { serialize } from 'pg-protocol'
import { freshPostgres } from '../../support/postgres.js'

export const quote = (text) => (text === null ? 'NULL' : `'${text.replaceAll("'", "''")}'`)

/** A PostgreSQL that ends with the test `t`. */
export async function startOracle(t) {
  const postgres = await freshPostgres()
  t.teardown(() => postgres.close())

  /** The DataRows exactly as PostgreSQL sends them. */
  async function batch(sql, format = 'text') {
    const request = [serialize.parse({ text: sql }), serialize.bind({ binary: format === 'binary' })]
    const reply = Buffer.from(
      await postgres.execProtocolRaw(Buffer.concat([...request, serialize.execute(), serialize.sync()])),
    )
    const rows = []
    for (let at = 0; at < reply.length; ) {
      const message = reply.subarray(at, at + 1 + reply.readInt32BE(at + 1))
      if (message[0] === 'E'.charCodeAt(0)) throw errorOf(message)
      if (message[0] === 'D'.charCodeAt(0)) rows.push(message)
      at += message.length
    }
    return { bytes: Buffer.concat(rows), rows: rows.length }
  }

  function zoneFile(name) {
    const path = `${PGlite.paths.PG_ROOT}/share/postgresql/timezone/${name}`
    return postgres.Module.FS.analyzePath(path).exists ? postgres.Module.FS.readFile(path) : undefined
  }
  return { batch, zoneFile }
}

function errorOf(message) {
  const fields = message.toString('utf8', 5).split('\0')
  const field = (tag) => fields.find((text) => text.startsWith(tag)).slice(1)
  return Object.assign(new Error(field('M')), { code: field('C') })
}

/** Compares two lists of results, and shows only the first few that differ, with their inputs. */
export function sameResults(t, inputs, found, wanted, name) {
  const differences = inputs
    .map((input, i) => ({ input, found: found[i], wanted: wanted[i] }))
    .filter((each) => JSON.stringify(each.found) !== JSON.stringify(each.wanted))
  t.strictSame([found.length, wanted.length, differences.slice(0, 3)], [inputs.length, inputs.length, []], name)
}
