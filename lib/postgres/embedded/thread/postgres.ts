import { PGlite, type PGliteOptions } from '@electric-sql/pglite'
import { serialize } from 'pg-protocol'
import type {
  BackendMessage,
  CommandCompleteMessage,
  DataRowMessage,
  NoticeMessage,
  RowDescriptionMessage,
} from 'pg-protocol/dist/messages.js'
import { Parser } from 'pg-protocol/dist/parser.js'
import { type Diagnostic, SQLSTATE, SqlError } from '../../../common/errors/index.js'
import type { ColumnDescription } from '../../../common/types/index.js'
import { postgisExtensions } from '../postgis.js'
import type { InstanceOptions } from '../requests.js'
import { CATALOG_FIRST } from '../settings.js'
import { ADMINISTRATOR, DATABASE, DATABASE_OID, INITDB_ARGUMENTS, SETUP_DATABASE_OID, setupOf } from '../setup.js'
import { stageClock } from './clock.js'
import { installCollators, LIBC_COLLATIONS } from './collators.js'
import { currencySetter } from './currency.js'
import { bind, codeOf, FrameReader, parameterTypesOf, textParameter } from './frames.js'
import { MemoryBound, type WasmMemory } from './memory-bound.js'

const CONFIGURATION = {
  TimeZone: 'UTC',
  log_timezone: 'UTC',
  exit_on_error: 'off',
  io_method: 'sync',
  max_worker_processes: 0,
  max_parallel_workers: 0,
  max_parallel_workers_per_gather: 0,
  max_parallel_maintenance_workers: 0,
  // An instance is never recovered and its files are in memory, so it logs and buffers as little as it can.
  fsync: 'off',
  full_page_writes: 'off',
  wal_level: 'minimal',
  max_wal_senders: 0,
  max_wal_size: '8MB',
  min_wal_size: '2MB',
  shared_buffers: '16MB',
  log_min_messages: 'panic',
  work_mem: '32MB',
  debug_pretty_print: 'off',
}

const START_PARAMETERS = ['--single', ...Object.entries(CONFIGURATION).flatMap((pair) => ['-c', pair.join('=')])]
/** The library's parser does not know this message. */
const FUNCTION_RESULT = codeOf('V')
/** The two templates, and the database in which the set-up ran. */
const UNUSED_DATABASES = [1, 4, SETUP_DATABASE_OID]
const OBJECTS_BETWEEN_VACUUMS = 200
const CHURNED_CATALOGS = `pg_class, pg_attribute, pg_type, pg_depend, pg_index, pg_namespace, pg_statistic,
  pg_constraint, pg_attrdef, pg_rewrite, pg_description, pg_authid, pg_auth_members, pg_shdepend, pg_policy`
const LOG_FILE = /^[\dA-F]{24}$/
const ZONE_FOLDER = `${PGlite.paths.PG_ROOT}/share/postgresql/timezone`
/** WebAssembly's memory never shrinks. */
const WORN_HEAP_BYTES = 256 * 2 ** 20

export type PostgresRow = (string | null)[]

export type Response = {
  rows: PostgresRow[]
  columns: ColumnDescription[]
  parameterTypes: number[]
  notices: Diagnostic[]
  error?: Diagnostic
  tag?: string
  /** How many messages other than notices came. */
  answers: number
}

/** Handlers are called while PostgreSQL runs. They take what would otherwise go in the response. */
type SendOptions = Readonly<{
  /** When the statement starts, in milliseconds since 1970. */
  at?: number
  onRow?(frame: Buffer): void
  onNotice?(notice: Diagnostic): void
}>

/** The one session of a PGlite, spoken to synchronously. Between requests it is the administrator's. */
export class Postgres {
  readonly memory: MemoryBound
  readonly useCurrencyOf: (locale?: string) => void
  private readonly reader = new FrameReader()
  private readonly parser = new Parser()
  private onFrame: (frame: Buffer) => void = () => undefined
  private broken = false
  private deadObjects = 0
  private readonly usedOids = new Set<number>()

  private constructor(private readonly pglite: PGlite) {
    this.memory = new MemoryBound((pglite.Module as PGlite['Module'] & { wasmMemory: WasmMemory }).wasmMemory)
    this.useCurrencyOf = currencySetter(pglite)
  }

  static async start({ module, geospatial, dataDirectory }: InstanceOptions): Promise<Postgres> {
    const source: PGliteOptions = dataDirectory
      ? { loadDataDir: dataDirectory, database: DATABASE, startParams: START_PARAMETERS }
      : { initDbStartParams: INITDB_ARGUMENTS }
    const extensions = geospatial ? await postgisExtensions() : {}
    const pglite = await PGlite.create({ pgliteWasmModule: module, extensions, ...source })
    const postgres = new Postgres(pglite)
    // This installs the receiver of all later output.
    await pglite.execProtocolRawStream(serialize.flush(), {
      onRawData: (chunk) => postgres.reader.push(chunk, postgres.onFrame),
    })
    // Until it has been set once, a rollback has no session authorization to go back to.
    postgres.run(`set session authorization ${ADMINISTRATOR}`)
    if (!dataDirectory) for (const sql of setupOf(geospatial)) postgres.run(sql)
    postgres.run(`set search_path = ${CATALOG_FIRST}`)
    postgres.begin()
    installCollators(pglite, postgres.run(LIBC_COLLATIONS))
    postgres.rollback()
    return postgres
  }

  get reusable(): boolean {
    return !this.broken && !this.pglite.isInTransaction() && this.pglite.Module.HEAPU8.length <= WORN_HEAP_BYTES
  }

  /** Throws the first error. */
  send(messages: readonly Uint8Array[], options: SendOptions = {}): Response {
    const response: Response = { rows: [], columns: [], parameterTypes: [], notices: [], answers: 0 }
    this.onFrame = (frame) => {
      if (options.onRow && frame[0] === codeOf('D')) options.onRow(frame)
      else if (frame[0] === codeOf('t')) response.parameterTypes = parameterTypesOf(frame)
      else if (frame[0] !== FUNCTION_RESULT) this.parser.parse(frame, (message) => record(message, response, options))
    }
    if (options.at !== undefined) stageClock(options.at)
    this.pglite.execProtocolRawSync(Buffer.concat(messages))
    // PGlite swallows a crash, which shows only as a missing answer.
    if (response.answers === 0) response.error ??= { code: 'XX000', message: 'the embedded PostgreSQL crashed' }
    if (!response.error) return response
    const { severity, ...error } = response.error
    this.broken ||= severity !== 'ERROR'
    if (!this.broken) this.pglite.execProtocolRawSync(serialize.sync())
    throw SqlError.from(error)
  }

  /** Runs any number of statements. */
  run(sql: string, options?: SendOptions): PostgresRow[] {
    return this.send([serialize.query(sql)], options).rows
  }

  query(sql: string, parameters: readonly string[] = []): PostgresRow[] {
    const binding = bind(parameters.map(textParameter), [])
    return this.send([serialize.parse({ text: sql }), binding, serialize.execute(), serialize.sync()]).rows
  }

  /** Begins a transaction, unless one is open. */
  begin(at?: number): void {
    if (!this.pglite.isInTransaction()) this.run('begin', { at })
  }

  rollback(): void {
    if (!this.broken && this.pglite.isInTransaction()) this.run('rollback')
  }

  /** SQL has no way to choose an OID. */
  get nextOid(): number {
    return this.pglite.Module.HEAPU32[this.oidCounter] as number
  }

  set nextOid(oid: number) {
    this.pglite.Module.HEAPU32[this.oidCounter] = oid
  }

  /** The counter is the first field of PostgreSQL's `TransamVariables`. */
  private get oidCounter(): number {
    const { HEAPU32, _TransamVariables } = this.pglite.Module as PGlite['Module'] & { _TransamVariables: number }
    const word = (address: number): number => address / HEAPU32.BYTES_PER_ELEMENT
    return word(HEAPU32[word(_TransamVariables)] as number)
  }

  /** A dropped table's file bars its OID until a checkpoint removes it, and PGlite makes no checkpoints. */
  removeDeadFiles(firstOid: number, count: number): void {
    const { FS } = this.pglite.Module
    for (let oid = firstOid; oid < firstOid + count; oid++) {
      const file = `${PGlite.paths.PGDATA}/base/${DATABASE_OID}/${oid}`
      if (this.usedOids.has(firstOid) && FS.analyzePath(file).exists) FS.unlink(file)
    }
    // So does a dead row of the catalog, until it is vacuumed.
    if (this.usedOids.has(firstOid)) this.vacuumNowAndThen(OBJECTS_BETWEEN_VACUUMS)
    this.usedOids.add(firstOid)
  }

  /** Every object that is dropped or rolled back leaves dead rows in the catalog, and nothing else vacuums it. */
  vacuumNowAndThen(objects: number): void {
    this.deadObjects += objects
    if (this.deadObjects < OBJECTS_BETWEEN_VACUUMS || this.pglite.isInTransaction()) return
    this.run(`vacuum ${CHURNED_CATALOGS}`)
    this.removeOldLog()
    this.deadObjects = 0
  }

  /** Nothing reads the log, and without checkpoints it would grow in memory for ever. */
  private removeOldLog(): void {
    const { FS } = this.pglite.Module
    const folder = `${PGlite.paths.PGDATA}/pg_wal`
    const current = this.run('select pg_walfile_name(pg_current_wal_flush_lsn() - 1)')[0]?.[0] ?? ''
    for (const name of FS.readdir(folder)) if (LOG_FILE.test(name) && name < current) FS.unlink(`${folder}/${name}`)
  }

  readZoneFile(timeZone: string): Uint8Array | undefined {
    const { FS } = this.pglite.Module
    const file = `${ZONE_FOLDER}/${timeZone}`
    const found = /^[\w/+-]+$/.test(timeZone) && FS.analyzePath(file).exists && FS.isFile(FS.stat(file).mode)
    return found ? FS.readFile(file) : undefined
  }

  /** Nothing connects to the other databases, so their files, three quarters of the whole, are left out. */
  dump(): Promise<Blob> {
    const { FS } = this.pglite.Module
    this.run('checkpoint')
    for (const oid of UNUSED_DATABASES) {
      const folder = `${PGlite.paths.PGDATA}/base/${oid}`
      for (const name of FS.readdir(folder)) if (!name.startsWith('.')) FS.unlink(`${folder}/${name}`)
    }
    return this.pglite.dumpDataDir('none')
  }
}

function record(message: BackendMessage, response: Response, { onNotice }: SendOptions): void {
  if (message.name !== 'notice') response.answers++
  if (message.name === 'dataRow') response.rows.push((message as DataRowMessage).fields)
  else if (message.name === 'rowDescription') response.columns = columnsOf(message as RowDescriptionMessage)
  else if (message.name === 'commandComplete') response.tag = (message as CommandCompleteMessage).text
  else if (message.name === 'error') response.error ??= diagnosticOf(message as NoticeMessage)
  else if (message.name === 'notice' && onNotice) onNotice(diagnosticOf(message as NoticeMessage))
  else if (message.name === 'notice') response.notices.push(diagnosticOf(message as NoticeMessage))
}

function columnsOf({ fields }: RowDescriptionMessage): ColumnDescription[] {
  return fields.map((field) => ({
    name: field.name,
    tableOid: field.tableID,
    columnNumber: field.columnID,
    typeOid: field.dataTypeID,
    typeSize: field.dataTypeSize,
    typmod: field.dataTypeModifier,
  }))
}

/** PGlite lacks the data by which ICU finds the words of a text. */
const NO_WORD_BREAKS = {
  code: SQLSTATE.feature_not_supported,
  message: 'initcap is not supported under an ICU collation',
  hint: 'Give its argument COLLATE "pg_c_utf8".',
}

/** The context would speak of our own functions and statements. Only that of a value in `odd` is of use, to COPY. */
function diagnosticOf({
  code = 'XX000',
  message = '',
  severity,
  detail,
  hint,
  position,
  where,
}: NoticeMessage): Diagnostic {
  if (message.endsWith('U_MISSING_RESOURCE_ERROR')) return { ...NO_WORD_BREAKS, severity }
  return {
    code,
    message,
    severity,
    ...(detail && { detail }),
    ...(hint && { hint }),
    ...(where?.startsWith('COPY odd,') && { where }),
    ...(position && { position: Number(position) }),
  }
}
