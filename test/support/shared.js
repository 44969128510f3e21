// One gateway and one PostgreSQL for all the test files of a process. A test borrows them empty, and they are emptied
// again when it ends. A test that needs options of its own, or counts what a gateway has done, starts its own.
import { serialize } from 'pg-protocol'
import root from 'tap'
import { connectTo, scratchFolder, startTestGateway } from './gateway.js'
import { freshPostgres } from './postgres.js'

const owner = globalThis.testHost ?? root

const LEFT_BEHIND = `
  select 1, format('drop schema %I cascade', nspname) from pg_namespace
    where nspname !~ '^(pg_.*|information_schema|public|sys)$'
  union all
  select 2, format('drop %s if exists public.%I cascade', case relkind when 'v' then 'view' else 'table' end, relname)
    from pg_class where relnamespace = 'public'::regnamespace and relkind in ('r', 'v')
  union all
  select 3, format('drop owned by %I cascade', rolname) from pg_roles where rolname !~ '^(pg_.*|postgres)$'
  union all
  select 4, format('drop role %s', string_agg(quote_ident(rolname), ', ')) from pg_roles
    where rolname !~ '^(pg_.*|postgres)$' having count(*) > 0
  order by 1`

async function dropEverything(rowsOf) {
  for (const [, sql] of await rowsOf(LEFT_BEHIND)) await rowsOf(sql)
}

let [gateway, postgres] = []

export async function sharedGateway(t) {
  gateway ??= startTestGateway(owner, { warehouse: scratchFolder(owner) })
  const started = await gateway
  const clients = []
  t.teardown(async () => {
    await Promise.all(clients.map((client) => client.end()))
    const client = await started.connect()
    await dropEverything(async (text) => (await client.query({ text, rowMode: 'array' })).rows)
    await client.end()
  })
  return { ...started, connect: (config) => connectTo(started, config, clients) }
}

/** PGlite has a single session, which this puts in the state of a new connection to a gateway. */
async function renewSession(server) {
  await server.execProtocolRaw(serialize.query('rollback'))
  await server.exec('discard all')
  await server.exec(`set session authorization postgres; set search_path = "$user", public; set timezone = 'UTC'`)
}

async function startPostgres() {
  const server = await freshPostgres()
  owner.teardown(() => server.closed || server.close())
  await renewSession(server)
  return server
}

export async function sharedPostgres(t) {
  postgres ??= startPostgres()
  const server = await postgres
  const rowsOf = async (sql) => (await server.query(sql, [], { rowMode: 'array' })).rows
  t.teardown(async () => {
    await renewSession(server)
    const [[hasTemporarySchema]] = await rowsOf('select pg_my_temp_schema() <> 0')
    if (!hasTemporarySchema) return dropEverything(rowsOf)
    // Nothing but the end of its session rids a server of that.
    postgres = undefined
    await server.close()
  })
  return server
}
