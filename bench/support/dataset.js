// Benchmark data, generated once for each scale, and the two peers that are given the same rows.
import fs from 'node:fs'
import { availableParallelism } from 'node:os'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import { defer } from '../../scripts/harness/cleanup.js'
import { cached, pythonWith, ROOT } from '../../scripts/harness/install.js'
import { connect, startPostgres } from '../../scripts/harness/postgres.js'
import { run } from '../../scripts/harness/processes.js'

const GENERATOR = path.join(ROOT, 'bench/data/generate.py')
const REQUIREMENTS = path.join(ROOT, 'bench/data/requirements.txt')

const literal = (text) => `'${text.replaceAll("'", "''")}'`

/** `tables` maps each table's name to its Parquet files. */
export async function openDataset(benchmark, scale) {
  const folder = await cached(`bench/${benchmark}-${scale}`, [GENERATOR, REQUIREMENTS], async (target) => {
    await run(await pythonWith('bench/python', REQUIREMENTS), [GENERATOR, benchmark, String(scale), target])
  })
  const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8')
  const queryFiles = fs.readdirSync(path.join(folder, 'queries')).sort()
  return {
    folder,
    warehouse: path.join(folder, 'warehouse'),
    tables: JSON.parse(read('tables.json')),
    queries: queryFiles.map((file) => ({ number: Number.parseInt(file, 10), sql: read(`queries/${file}`) })),
  }
}

/** Embedded DuckDB with a view over the Parquet files of each table. */
export async function openDuckDb(tables) {
  const instance = await DuckDBInstance.create(':memory:', {
    threads: String(availableParallelism()),
    autoinstall_known_extensions: 'false',
  })
  const connection = await instance.connect()
  defer(() => {
    connection.closeSync()
    instance.closeSync()
  })
  await connection.run('set global parquet_metadata_cache = true')
  for (const [name, files] of Object.entries(tables)) {
    await connection.run(`create view ${name} as from read_parquet([${files.map(literal)}])`)
  }
  return connection
}

/** A real PostgreSQL that holds the same rows, frozen and analysed. */
export async function loadPostgres(tables, settings) {
  const postgres = await startPostgres({ shared_buffers: '2GB', max_wal_size: '8GB', ...settings })
  const client = await connect(postgres.address)
  const duckdb = await openDuckDb(tables)
  const csv = path.join(postgres.folder, 'rows.csv')
  for (const name of Object.keys(tables)) {
    const described = (await duckdb.runAndReadAll(`describe ${name}`)).getRows()
    const columns = described.map(([column, type]) => `${column} ${type === 'VARCHAR' ? 'text' : type}`)
    await duckdb.run(`copy ${name} to ${literal(csv)} (header false)`)
    fs.chmodSync(csv, 0o644)
    await client.query(`
      create unlogged table ${name} (${columns});
      copy ${name} from ${literal(csv)} (format csv, freeze);
      analyze ${name}`)
    fs.rmSync(csv)
  }
  return { address: postgres.address, client }
}
