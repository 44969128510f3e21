import { cutMessages, diagnosticOf } from './raw-client.js'

/** Leaves out what depends on the server's files and source: tables' OIDs, and the context of errors. */
function lineOf(message) {
  const { code, body } = message
  if (code === 'E' || code === 'N') {
    const { S, C, M, P } = diagnosticOf(message)
    return `${S} ${C} ${M}${P ? ` at ${P}` : ''}`
  }
  const text = body.toString('latin1')
  return `${code} ${JSON.stringify(code === 'T' ? text.slice(2).replace(/([^\0]*\0).{6}(.{12})/gs, '$1$2') : text)}`
}

/** The embedded PostgreSQL sends no ParameterStatus. */
export const transcriptOf = (messages) => messages.filter(({ code }) => code !== 'S').map(lineOf)

export async function askPostgres(postgres, bytes) {
  return cutMessages(Buffer.from(await postgres.execProtocolRaw(bytes))).messages
}
