// Sends the same messages to the gateway and to PostgreSQL, and compares all that they answer.
import { serialize } from 'pg-protocol'
import { cutMessages, diagnosticOf, RawClient } from './raw-client.js'
import { sharedGateway, sharedPostgres } from './shared.js'

const FIRST_USER_OID = 16_384
/** The detail of a broken constraint or policy shows the row. */
const SHOWS_ROW = /^(23|44)/
/** PostgreSQL has no such option, so only the gateway is told of it. */
const OWN_OPTION = /^set max_fallback_rows /
const READS_TABLE = /^(update|merge|with)|from (?!generate_series)/

/** Each column's name, type, size, modifier and format. The OIDs of tables and their row types differ among servers. */
function columnsOf(description) {
  return [...description.toString('latin1', 2).matchAll(/([^\0]*)\0.{6}(.{12})/gs)].map(([, name, rest]) => {
    const bytes = Buffer.from(rest, 'latin1')
    const type = bytes.readUInt32BE(0) < FIRST_USER_OID ? bytes.readUInt32BE(0) : 'own'
    return [name, type, bytes.readInt16BE(4), bytes.readInt32BE(6), bytes.readInt16BE(10)]
  })
}

/** Leaves out the context of errors, which depends on the server's source. */
function lineOf(message, mayFailOnAnyRow) {
  const { code, body } = message
  if (code === 'E' || code === 'N') {
    const { S, C, M, P, D = '' } = diagnosticOf(message)
    const detail = SHOWS_ROW.test(C) ? `: ${mayFailOnAnyRow ? D.split('(')[0] : D}` : ''
    return `${S} ${C} ${M}${P ? ` at ${P}` : ''}${detail}`
  }
  return `${code} ${JSON.stringify(code === 'T' ? columnsOf(body) : body.toString('latin1'))}`
}

/** PGlite sends no ParameterStatus. Which of a table's rows fails first is a matter of their order. */
function transcriptOf(messages, { sql = '', anyOrder = false }) {
  const lines = messages.filter(({ code }) => code !== 'S').map((one) => lineOf(one, anyOrder && READS_TABLE.test(sql)))
  const text = lines.map((line) => `${line}\n`).join('')
  return anyOrder ? text.replace(/(^D .*\n)+/gm, (rows) => `${rows.trimEnd().split('\n').sort().join('\n')}\n`) : text
}

/**
 * Gives a function that checks one exchange on the shared servers. The exchange has a `name`, and `sql` or the `bytes`
 * of any messages. It must fail with the SQLSTATE in `error`, or else succeed. It may name a `user`, and allow its rows
 * to come in `anyOrder`.
 */
export async function startComparison(t) {
  const [gateway, postgres] = await Promise.all([sharedGateway(t), sharedPostgres(t)])
  const clients = new Map()
  t.teardown(() => {
    for (const client of clients.values()) client.end()
  })
  let lastUser = 'postgres'

  return async function compare(exchange) {
    const { name, sql, bytes = serialize.query(sql), user = 'postgres', error } = exchange
    if (!clients.has(user)) clients.set(user, await RawClient.connect(gateway.port, { user }))
    if (OWN_OPTION.test(sql)) {
      return t.equal(transcriptOf(await clients.get(user).exchange(bytes), exchange), 'C "SET\\u0000"\nZ "I"\n', name)
    }
    if (user !== lastUser) await postgres.exec(`set session authorization ${user}`)
    lastUser = user
    const expected = cutMessages(Buffer.from(await postgres.execProtocolRaw(bytes))).messages
    const failure = expected.filter(({ code }) => code === 'E').map(diagnosticOf)[0]
    if (failure?.C !== error) {
      const outcome = failure ? `fails with ${failure.C} (${failure.M})` : 'succeeds'
      t.fail(
        `in PostgreSQL this ${outcome}, but it is marked ${error ? `to fail with ${error}` : 'to succeed'}: ${name}`,
      )
    }
    const found = await clients.get(user).exchange(bytes)
    t.equal(transcriptOf(found, exchange), transcriptOf(expected, exchange), name)
  }
}
