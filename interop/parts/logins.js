// psql and JDBC log in with passwords, over TLS and with client certificates.
import assert from 'node:assert/strict'
import { scratchFolder } from '../../scripts/harness/cleanup.js'
import { startConfigured } from '../../scripts/harness/gateway.js'
import { connect, environmentFor, postgresProgram } from '../../scripts/harness/postgres.js'
import { capture, run } from '../../scripts/harness/processes.js'
import { makeCertificate } from '../../test/support/certificates.js'
import { jdbcArguments } from '../clients/clients.js'
import { check } from '../support/check.js'

const WHO = "select 'I am ' || current_user"
const ACCEPTED = /I am ann/

async function openClients(address) {
  const env = environmentFor({ ...address, user: 'ann' })
  const [psql, jdbc] = [await postgresProgram('psql'), await jdbcArguments()]
  const printed = async (running) => Object.values(await running).join('\n')
  const joined = (options, separator) =>
    Object.entries(options)
      .map((pair) => pair.join('='))
      .join(separator)
  return {
    psql: (options, sql = WHO) => printed(capture(psql, ['-Xw', '-d', joined(options, ' '), '-c', sql], { env })),
    jdbc: (options) =>
      printed(capture('java', [...jdbc, 'query', WHO], { env: { ...env, JDBC_OPTIONS: joined(options, '&') } })),
  }
}

export default async function logins() {
  const folder = scratchFolder('certificates')
  const authority = makeCertificate(folder, 'authority')
  const own = makeCertificate(folder, 'ann', authority)
  const bundle = `${folder}/ann.p12`
  const contents = ['-in', own.certificate, '-inkey', own.key, '-name', 'user']
  await run('openssl', ['pkcs12', '-export', ...contents, '-passout', 'pass:key', '-out', bundle])
  const { address } = await startConfigured(scratchFolder('warehouse'), {
    authentication: { method: 'either', administrator_password: 'first' },
    tls: { ...makeCertificate(folder, 'server', authority), client_ca: authority.certificate },
  })
  const admin = await connect({ ...address, password: 'first' })
  await admin.query(`
    create user ann password 'second'; create table t (a int, b text); grant select (a) on t to ann;
    create policy mine on t using (b = current_user)`)
  const { psql, jdbc } = await openClients(address)
  const password = 'second'
  const verified = { sslmode: 'verify-full', sslrootcert: authority.certificate }
  const cases = [
    ['psql: a password', () => psql({ password, sslmode: 'disable' }), ACCEPTED],
    ['psql: a wrong password', () => psql({ password: 'wrong' }), /password authentication failed/],
    ['psql: channel binding', () => psql({ password, ...verified, channel_binding: 'require' }), ACCEPTED],
    ['psql: a certificate', () => psql({ ...verified, sslcert: own.certificate, sslkey: own.key }), ACCEPTED],
    ['psql: \\du', () => psql({ password }, '\\du'), /ann .*\n postgres .*Superuser/],
    ['psql: \\dp', () => psql({ password }, '\\dp t'), /ann=r\/postgres.*\(u\): \(b = CURRENT_USER\)/s],
    ['jdbc: a password', () => jdbc({ password, sslmode: 'disable' }), ACCEPTED],
    ['jdbc: a wrong password', () => jdbc({ password: 'wrong' }), /password authentication failed/],
    ['jdbc: channel binding', () => jdbc({ password, ...verified, channelBinding: 'require' }), ACCEPTED],
    ['jdbc: direct TLS', () => jdbc({ password, ...verified, sslNegotiation: 'direct' }), ACCEPTED],
    ['jdbc: a certificate', () => jdbc({ ...verified, sslkey: bundle, sslpassword: 'key' }), ACCEPTED],
  ]
  for (const [name, logIn, expected] of cases) await check(name, async () => assert.match(await logIn(), expected))
}
