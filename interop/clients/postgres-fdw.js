import { connect, rowsOf, startPostgres } from '../../scripts/harness/postgres.js'

/** Starts a PostgreSQL whose schema sales holds foreign tables imported from `remote`. */
export async function importThroughFdw(remote) {
  const { address } = await startPostgres()
  const client = await connect(address)
  await client.query(`
    create extension postgres_fdw;
    create server lake foreign data wrapper postgres_fdw
      options (host '${remote.host}', port '${remote.port}', dbname '${remote.database}', fetch_size '1000');
    create user mapping for current_user server lake options (user '${remote.user}');
    create schema sales;
    import foreign schema sales from server lake into sales;
    analyze sales."Regions"`)
  const [[version]] = await rowsOf(client, 'show server_version')
  return { address, version }
}
